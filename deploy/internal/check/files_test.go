package check

import (
	"os"
	"strings"
	"syscall"
	"testing"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"

	"github.com/initkit/initkit/internal/must"
)

const mistakenRC = `import /init.${ro.hardware}.rc
service cam /vendor/bin/cam
    disable
    mkdir /data/cam
    user systex
    group vendor_cam
    requires elsewhere
    critical window=${some.window}
on bot
    start can
    start elsewhere
    chmod rw ${some.path}
    chmod ${some.mode} \
        /a
    powerctl reboot
    write /a $ro.serialno
    write /a ${open
    exec sh
    mount ext4 /dev/a /a noatim ro
    setprop ro.a 1
    setprop ro.a 2
service cam /b
`

func TestLoneFiles(t *testing.T) {
	for name, c := range map[string]struct{ text, want string }{
		"a.rc": {mistakenRC, `
			a.rc:2 warning unknown-service service cam requires elsewhere, which no file defines
			a.rc:3 error unknown-keyword unknown option "disable"; did you mean "disabled"?
			a.rc:4 error misplaced "mkdir" is a command, and belongs under "on"
			a.rc:5 warning unknown-user "systex" is not one of Android's users and groups…did you mean "system"?
			a.rc:6 warning unknown-user "vendor_cam" is not one of…
			a.rc:9 warning never-fired nothing here triggers "bot"…did you mean "boot"?
			a.rc:10 warning unknown-service no file here defines the service "can"; did you mean "cam"?
			a.rc:12 error value chmod: "rw" is not an octal mode, such as 0644
			a.rc:15 warning removed Android had removed "powerctl" by release 8.0; use setprop sys.powerctl
			a.rc:16 warning removed …write ${ro.serialno} for the property, or $$ for a plain $
			a.rc:17 error syntax cannot expand "${open": the closing } is missing
			a.rc:18 warning missing-program "sh" is not looked for on PATH…
			a.rc:19 warning unknown-flag mount: "noatim" is not a flag…
			a.rc:21 error read-only ro.a is read-only, and a.rc:20 sets it too…
			a.rc:22 error duplicate service cam is already defined at a.rc:2…`},
		"loops.rc": {"on a\n trigger b\non b\n trigger a\non property:x=*\n setprop x 1\non c && property:more=1\n trigger c\non d\n exec /sleep\n trigger d\n" +
			"service s /s\n after s", `
			loops.rc:4 error loop this never ends: a -> b -> a; …
			loops.rc:6 error loop this never ends: property:x=* -> property:x=*; …
			loops.rc:11 warning loop this never ends: d -> d; …
			loops.rc:12 error order service s will not start: it waits for itself, in the cycle s -> s`},
		"two-loops.rc": {"on a\n trigger b\n trigger c\non b\n trigger a\non c\n trigger a", `
			two-loops.rc:5 error loop this never ends: a -> b -> a; …`},
		"values.rc": {"service a /a\n capabilities NET_RWA\n rlimit nofiel 1 1", `
			values.rc:2 error value capabilities: "NET_RWA" is not a capability; did you mean "NET_RAW"?…
			values.rc:3 error value rlimit: "nofiel" is not one of: …; did you mean "nofile"?`},
		"ueventd.rc": {"/dev/a 0660 root vendor_x\n/dev/b 0660 root\nsubsytem x\nimport /${x}", `
			ueventd.rc:1 warning unknown-user "vendor_x" is not one of Android's users and groups…
			ueventd.rc:2 error arguments too few arguments…
			ueventd.rc:3 error unknown-keyword …did you mean "subsystem"?`},
		"a.prop": {"ro.a=1\nro.a=2\nro.b?=1\nro.b=2\nc=1\nc=2\nbad name=1\nnothing\nctl.start=x\nimport /elsewhere.prop\nlong=" + strings.Repeat("x", 92), `
			a.prop:2 warning read-only ro.a is set twice; this replaces "1" of a.prop:1
			a.prop:7 error value the name "bad name" contains…
			a.prop:8 error syntax "nothing" has no =; write NAME=VALUE
			a.prop:9 error value ctl.start is a request…
			a.prop:11 error value the value of long is too long…`},
		"fstab.a": {"/dev/a /a ext4 ro wiat\n/dev/b /b ext4", `
			fstab.a:1 warning unknown-flag unknown flag "wiat"; ignored; did you mean "wait"?
			fstab.a:2 error syntax 3 fields in place of five…`},
		"property_contexts": {"a u:object_r:a:s0 exact boolean\nb u:object_r:b:s0\nb u:object_r:c:s0", `
			property_contexts:1 error syntax unknown type "boolean"…
			property_contexts:3 error duplicate b already has a rule at property_contexts:2, which stands`},
	} {
		t.Run(name, func(t *testing.T) {
			files{name: c.text}.enter(t)
			expect(t, must.Get(Files([]string{name}, Options{})), c.want)
		})
	}
}

func TestOurOwnKeywordsAreErrorsOnlyForAndroid(t *testing.T) {
	files{"a.rc": "service a /a\n ready notify\n socket a stream+keep 0600\n socket b stream+listen 0600\non fs\n mount_all --if-present"}.enter(t)
	expect(t, must.Get(Files([]string{"."}, Options{})), "")
	expect(t, must.Get(Files([]string{"."}, Options{Android: true})), `
		a.rc:1 error not-android today's Android refuses a service with no "user"…
		a.rc:2 error not-android initkit has "ready", and Android does not
		a.rc:3 error not-android initkit has "+keep", and Android does not
		a.rc:6 error not-android initkit has "--if-present", and Android does not`)
}

func TestKinds(t *testing.T) {
	for _, c := range []struct {
		path, text string
		want       Kind
	}{
		{"system/etc/init/ueventd.rc", "service ueventd /u", Init},
		{"ueventd.rc", "service ueventd /u", Init},
		{"ueventd.rc", "", Ueventd},
		{"rules.rc", "/dev/a 0660 root root", Ueventd},
		{"init.fstab.rc", "on fs\n/dev/a 0660 root root", Init},
		{"a.34rc", "", Init},
		{"etc/init/a.prop", "a=b", Init},
		{"recovery.fstab", "junk", Fstab},
		{"prop.default", "junk", Prop},
		{"x", "on fs\n mount ext4 /dev/a /a ro\n chown a b /c", Init},
		{"x", "system /system ext4 ro wait", Fstab},
		{"x", "/sys/a b 0660 root root", Ueventd},
		{"x", "import /a\nro.a = b c", Prop},
		{"x", "a. u:object_r:a:s0", Contexts},
		{"x", "Dear reader,", ""},
	} {
		if got := guess(c.path, c.text); got != c.want {
			t.Errorf("%s with %q is taken for %q, want %q", c.path, c.text, got, c.want)
		}
	}
}

func TestAFolderStandsForItsConfiguration(t *testing.T) {
	files{
		"d/a.rc": "on a\non\nimport /x", "d/sub/b.prop": "import /x", "d/README": "on and on", "d/.git/c.rc": "junk", "d/link.rc": "->/etc/passwd",
		"d/fstab.cpp": "int main() {}", "d/etc/init/Android.bp": "prebuilt_etc {", "e/README": "Hello",
	}.enter(t)
	for kind, want := range map[Kind][]File{"": {{"d/a.rc", Init, 0, 2, 1}, {"d/sub/b.prop", Prop, 0, 0, 1}}, Prop: {{"d/sub/b.prop", Prop, 0, 0, 1}}} {
		if diff := cmp.Diff(want, must.Get(Files([]string{"d", "d/sub"}, Options{Kind: kind})).Files); diff != "" {
			t.Errorf("with the kind %q (-want +got):\n%s", kind, diff)
		}
	}
	for path, want := range map[string]string{"e": "holds no file to check", "e/README": "give --kind", "absent.rc": "absent.rc: no such file"} {
		if _, err := Files([]string{path}, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", path, err, want)
		}
	}
}

func TestHowAFileWasSavedChangesNothing(t *testing.T) {
	crlf := "\ufeff" + strings.ReplaceAll(mistakenRC, "\n", "\r\n")
	var wide []byte
	for _, unit := range utf16.Encode([]rune(crlf)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	printed := func(f files) string {
		f.enter(t)
		must.Do(os.Chmod("a.rc", 0o666))
		var out strings.Builder
		must.Do(must.Get(Files([]string{"a.rc"}, Options{})).Print(&out))
		return out.String()
	}
	want := printed(files{"a.rc": mistakenRC})
	if !strings.Contains(want, "a.rc:3: error: unknown option \"disable\"; did you mean \"disabled\"? [unknown-keyword]\n    3 |     disable\n") {
		t.Errorf("got:\n%s", want)
	}
	for _, f := range []files{{"a.rc": crlf}, {"a.rc": string(wide)}, {"a.rc": "->b", "b": mistakenRC}} {
		if diff := cmp.Diff(want, printed(f)); diff != "" {
			t.Errorf("(-want +got):\n%s", diff)
		}
	}
}

func TestAFileCannotDriveOrFloodTheTerminal(t *testing.T) {
	files{"\x1b[2J.rc": "on a\n \x1b[2J\u202e\n chmod " + strings.Repeat("é", 50_000) + " /a"}.enter(t)
	var out strings.Builder
	must.Do(must.Get(Files([]string{"."}, Options{})).Print(&out))
	if got := out.String(); strings.ContainsAny(got, "\x1b\u202e") || len(got) > 2000 || !strings.Contains(got, "is not an octal mode") {
		t.Errorf("got %.3000q", got)
	}
}

func TestWhatHasNoEndIsRefused(t *testing.T) {
	files{"large.rc": ""}.enter(t)
	must.Do(os.Truncate("large.rc", 1<<40))
	must.Do(syscall.Mkfifo("fifo", 0o600))
	expect(t, must.Get(Files([]string{"large.rc", "fifo", "/dev/zero"}, Options{})), `
		large.rc:0 error file cannot load it: it is larger than the limit of 4194304 bytes
		fifo:0 error file cannot load it: it is not a regular file
		/dev/zero:0 error file cannot load it: it is not a regular file`)
}

func TestPatternsAreTriedOnlyWithinABudget(t *testing.T) {
	var names nameSet
	names.add("*" + strings.Repeat("a", 1000) + "b")
	unmatched := 0
	for range 1000 {
		if !names.has(strings.Repeat("a", 1000)) {
			unmatched++
		}
	}
	if unmatched == 0 || unmatched > 100 {
		t.Errorf("%d names are tried in full", unmatched)
	}
}

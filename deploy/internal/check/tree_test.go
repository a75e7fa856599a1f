package check

import (
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/must"
)

// program stands for an executable that needs nothing.
const program = "#!"

func TestAcrossFiles(t *testing.T) {
	for name, c := range map[string]struct {
		files files
		paths []string
		want  string
	}{
		"services": {files: files{
			"init.rc":              "import /a.rc\non boot\n class_start default\n start b\n start bc\n stop gone\n start healthd\n start x${some}\n class_stop defaul",
			"a.rc":                 "service b /bin/b\nservice c /bin/b\n class other\n requires absent",
			"vendor/etc/init/v.rc": "service b /bin/b", "bin/b": program,
		}, want: `
			init.rc:5 error unknown-service no file here defines the service "bc"; did you mean "b"?
			init.rc:6 warning unknown-service …"gone"
			init.rc:7 warning unknown-service …"healthd"; if it is initkit's own, add it with --with
			init.rc:9 warning unknown-class …did you mean "default"?
			a.rc:2 error unknown-service service c requires absent…
			a.rc:2 warning never-started nothing starts c or its class "other"…
			vendor/etc/init/v.rc:1 error duplicate service b is already defined at /a.rc:1…`},
		"programs": {files: files{
			"init.rc": "on init\n exec /system/bin/tool\n exec /system/bin/toll\n exec /system/bin/text\n exec /system/bin/link\n exec /data/x\n" +
				" exec /opt/x\n exec /system/bin/setprop\n symlink /x /system/bin/made\n exec /system/bin/made\n exec /system/bin/${x}",
			"system/bin/tool": program, "system/bin/text": "", "system/bin/link": "->/system/bin/gone",
		}, want: `
			init.rc:3 error missing-program /system/bin/toll is not in the device; did you mean "/system/bin/tool"?
			init.rc:4 warning missing-program /system/bin/text cannot be executed…
			init.rc:5 error missing-program /system/bin/link is a symlink to /system/bin/gone, which is not in the device
			init.rc:6 warning missing-program /data/x is not in the device, unless the boot puts it there
			init.rc:7 warning missing-program /opt/x is not in the device
			init.rc:10 warning missing-program /system/bin/made is not in the device, unless…`},
		"users": {files: files{
			"init.rc": "on init\n chown vendor_a /a\n chown vendor_b /a", "vendor/etc/passwd": "vendor_a::2901:2901::/:",
			"vendor/etc/ueventd.rc": "/dev/a 0600 vendor_a nonesuch",
		}, want: `
			vendor/etc/ueventd.rc:1 error unknown-user unknown group "nonesuch"…
			init.rc:3 error unknown-user chown: unknown user "vendor_b"; …did you mean "vendor_a"?`},
		"events": {files: files{
			"init.rc": "on late-init\n trigger fs\n trigger stage-${x}\non fs\n rm /a\non boot\n rm /a\non stage-2\n rm /a\non shutdown\n rm /a",
		}, want: `init.rc:6 warning never-fired nothing here triggers "boot"…`},
		"types": {files: files{
			"init.rc":           "on property:a.on=yes\n setprop a.on maybe\n setprop a.on ${x}\n setprop a.on 1\n wait_for_prop a.n x",
			"system/build.prop": "a.n=1.5", "property_contexts": "a. u:object_r:a:s0 prefix int\na.on u:object_r:a:s0 exact bool",
			"plat_property_contexts": "b u:object_r:a:s0", "vendor_property_contexts": "b u:object_r:b:s0",
		}, want: `
			system/build.prop:1 error type a.n cannot be "1.5": its type is int…
			vendor_property_contexts:1 error duplicate b already has a rule at /plat_property_contexts:1…
			init.rc:1 warning type a.on cannot be "yes"…
			init.rc:2 error type a.on cannot be "maybe": its type is bool…
			init.rc:5 error type a.n cannot be "x"…`},
		"read-only": {files: files{
			"init.rc":           "on init\n setprop ro.a 3\n setprop ro.b 1\non boot\n setprop ro.b 2\non property:x=1\n setprop ro.c 1\non property:x=2\n setprop ro.c 2",
			"system/build.prop": "ro.a=1\nimport /absent.prop", "vendor/build.prop": "ro.a=2",
		}, want: `
			system/build.prop:2 warning file …absent.prop: no such file or directory
			vendor/build.prop:1 warning read-only ro.a is set twice; this replaces "1" of system/build.prop:1
			init.rc:2 warning read-only ro.a is read-only, and vendor/build.prop:1 has set it already…
			init.rc:5 warning read-only ro.b is read-only, and init.rc:3 sets it too…`},
		"cycles": {files: files{
			"init.rc": "import /a.rc\non init\n trigger a\nservice x /x\n disabled\n after y", "x": program,
			"a.rc": "import /init.rc\non a\n trigger init\nservice y /x\n disabled\n requires x",
		}, want: `
			init.rc:4 error order service x will not start: it waits for itself, in the cycle x -> y -> x
			a.rc:1 error file import cycle: /init.rc is still being loaded
			a.rc:3 error loop this never ends: init -> a -> init…
			a.rc:4 error order …`},
		"an import that a property settles": {files: files{
			"init.rc": "import /x.${ro.x}.rc", "x.1.rc": "on init\n start absent", "x.2.rc": "junk", "default.prop": "ro.x=1",
		}, want: `
			x.1.rc:2 error unknown-service …
			x.2.rc:0 warning never-loaded nothing here loads this file…
			x.2.rc:1 warning unknown-keyword …`},
		"an import that the bootloader settles": {files: files{
			"init.rc": "import /x.${ro.hardware}.rc\non init\n start s",
			"x.1.rc":  "service s /s\n bogus", "x.2.rc": "service s /s", "s": program,
		}, want: `
			x.1.rc:2 error unknown-keyword …
			x.2.rc:1 warning duplicate …`},
		"rc files in the wrong place": {files: files{
			"init.rc": "", "rootdir/etc/a.rc": "on init\n starx a", "etc/mail.rc": "set ask", ".git/b.rc": "on a", "data/c.rc": "on a",
		}, want: `
			rootdir/etc/a.rc:0 warning never-loaded …
			rootdir/etc/a.rc:2 warning unknown-keyword …`},
		"a path that no kernel takes": {files: files{"init.rc": "on init\n exec /" + strings.Repeat("a/", 100_000)},
			want: `init.rc:2 error missing-program the program's path is longer than Linux's limit of 4095 bytes`},
		"paths that are all property": {files: files{"init.rc": "import ${x}\non fs\n mount_all ${x}", "notes": "junk", "dir/notes": "junk"},
			want: `init.rc:3 warning file …`},
		"files that the daemons refuse": {files: files{
			"init.rc": "", "system/etc/init/link.rc": "->/init.rc", "system/build.prop": "->/init.rc",
		}, want: `
			system/build.prop:0 error file cannot load it: it is a symlink…
			system/etc/init/link.rc:0 error file cannot load it: it is a symlink…`},
		"named files": {files: files{
			"init.rc": "on init\n start extra", "new/a.rc": "import /new/b\nservice extra /s\n bogus", "new/b": "junk", "s": program,
		}, paths: []string{"/new/a.rc"}, want: `
			init.rc:2 error unknown-service …
			new/a.rc:0 warning never-loaded …
			new/a.rc:3 error unknown-keyword …
			new/b:0 warning never-loaded …
			new/b:1 error unknown-keyword …`},
	} {
		t.Run(name, func(t *testing.T) {
			c.files.enter(t)
			expect(t, must.Get(Tree(folder("."), c.paths, Options{})), c.want)
		})
	}
}

func TestWhatALaterPartitionCouldMendIsNoError(t *testing.T) {
	const uses = "on boot\n start s\n chown vendor_x /a\n exec /vendor/bin/absent\n"
	for more, want := range map[string]int{
		"":                                       3,
		"mount ext4 /dev/a /data":                3,
		"mount ext4 /dev/a /vendor remount":      3,
		"mount_all /fstab.data":                  3,
		"mount ext4 /dev/a /vendor":              0,
		"mount ext4 /dev/a ${some.dir}":          0,
		"mount_all /fstab.vendor":                0,
		"mount_all /fstab.${ro.hardware}":        0,
		"mount_all /fstab.absent":                0,
		"import /vendor/absent.rc":               1,
		"import /vendor/hw/${ro.hardware}.rc":    1,
		"mount_all /fstab.data /data/brought.rc": 1,
	} {
		t.Run(more, func(t *testing.T) {
			tree := files{"init.rc": uses + more, "vendor/bin/present": program, "fstab.data": "/dev/a /data ext4 ro wait"}
			if want == 0 {
				tree["fstab.vendor"] = "/dev/a /vendor ext4 ro wait"
			}
			tree.enter(t)
			if r := must.Get(Tree(folder("."), nil, Options{})); r.Count("error") != want || len(r.Findings) < 3 {
				t.Errorf("want %d errors, got %+v", want, r.Findings)
			}
		})
	}
}

func TestAFileFromOutsideIsJudgedByTheDevice(t *testing.T) {
	files{"root/init.rc": "service s /s\n disabled", "root/s": program, "new.rc": "on boot\n start s\n start absent\nservice s /s"}.enter(t)
	expect(t, must.Get(Tree(folder("root"), []string{"new.rc"}, Options{})), `
		new.rc:3 warning unknown-service …"absent"
		new.rc:4 warning duplicate service s is already defined at /init.rc:1…`)
}

package systest

import (
	"strings"
	"testing"
	"unicode/utf16"
)

func TestPropertiesTriggersAndExpansion(t *testing.T) {
	t.Parallel()
	device{cmdline: "androidboot.hardware=demo", files: files{
		"/system/build.prop": "ro.maker=acme\n",
		"/init.demo.rc":      "on boot\n setprop seen.import ${ro.maker}\n",
	}, rc: `
		import /init.${ro.hardware}.rc
		on boot
		    setprop a 1
		    setprop b ${a}${unset:-2}$$
		    exec -- /system/bin/setprop c 3
		    setprop d ${c}
		    setprop count x
		on property:go=* && property:a=1
		    setprop count ${count}x
		    trigger chained
		on chained && property:go=last
		    wait_for_prop release 1
		    setprop chain done`}.expect(t, `
		for name in seen.import b d; do getprop $name; done
		setprop go 1; setprop go 1; settle; getprop count
		setprop go last; await count xxxx
		getprop chain held
		setprop release 1; await chain done`, `
		acme
		12$
		3
		xxx
		held`)
}

func TestMistakesAreReportedAndTheBootGoesOn(t *testing.T) {
	t.Parallel()
	r := device{files: files{"/not-a-program": "text"}, rc: `import /absent.rc
		service good /system/bin/idle
		    disable
		    priority 5
		service missing /system/bin/nonesuch
		service stranger /system/bin/idle
		    user nonesuch
		service broken /not-a-program
		on boot
		    setprop before 1
		    chmod 0644
		    write /tmp/x ${unset}
		    start nonesuch
		    setprop ro.hardware other
		    init_user0
		    restorecon /a
		    restorecon /b
		    write /tmp/y "unclosed
		    setprop after 1`}.expect(t, `
		getprop before; getprop after; getprop init.svc.good; getprop sys.boot_completed
		initkit status | tr -s ' ' | tail -3
		start missing 2>&1 || echo "status $?"`, `
		1
		1
		running
		1
		missing stopped - … 0 cannot start: there is no program /system/bin/nonesuch; disabled
		stranger stopped - … 0 cannot start: /system/etc/init/test.rc:7: user: unknown user "nonesuch"…
		broken restarting - … 0 cannot start: execute /not-a-program: permission denied…; retrying in …
		Unable to start service 'missing'
		service missing cannot start: there is no program /system/bin/nonesuch; disabled
		status 1`)
	r.logged(t,
		"test.rc:1: cannot load /absent.rc: no such file",
		`test.rc:3: unknown option "disable"; did you mean "disabled"?`,
		"test.rc:5: service missing: cannot start: there is no program /system/bin/nonesuch; disabled",
		"test.rc:11: too few arguments (1); usage: chmod MODE PATH",
		`test.rc:12: write /tmp/x ${unset}: …property "unset" is not set`,
		`test.rc:13: start nonesuch: no service is named "nonesuch"`,
		"test.rc:14: setprop ro.hardware other: …ro.hardware",
		`test.rc:15: init_user0: "init_user0" is not applicable`,
		"test.rc:18: a quote is never closed")
	if n := strings.Count(r.stderr, "SELinux"); n != 1 {
		t.Errorf("%d notices of SELinux, want 1:\n%s", n, r.stderr)
	}
}

func TestFilesSavedOnWindows(t *testing.T) {
	t.Parallel()
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\ufeffon boot\r\n setprop wide \\\r\n  café")) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	device{
		rc:    "\ufeffon boot\r\n setprop narrow 1\r\n",
		files: files{"/vendor/etc/init/wide.rc": string(wide)},
	}.expect(t, "getprop narrow; getprop wide", "1\ncafé")
}

func TestATriggerLoopStarvesNeitherTheAPINorShutdown(t *testing.T) {
	t.Parallel()
	device{rc: `
		service web /system/bin/idle
		on property:spin=1
		    trigger again
		on again
		    trigger again
		    trigger again`}.expect(t, "setprop spin 1; stop web; start web; getprop init.svc.web", "running")
}

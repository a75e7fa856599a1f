package systest

import "testing"

func TestCheckAndImageOnAnOverlay(t *testing.T) {
	t.Parallel()
	onHost(t, publicDir(t), `
		umask 002; mkdir -p o/system/etc/init; rc=o/system/etc/init/a.rc
		status() { "$@" 2>&1 && echo "= 0" || echo "= $?"; }
		printf 'on boot\n    exec -- /system/bin/setprop a 1\n    start logd\n' > $rc
		status initkit check --root o
		initkit check --json $rc | tr -d ' \n'; echo
		printf '    start lgod\nservice s /bin/sh\n' >> $rc
		status initkit check --root o
		initkit check --json --root o 2>/dev/null | tr -d '\n' | tr -s ' ' | grep -o '"diagnostics[^}]*'
		status initkit image --overlay o --format tar -o o.tar | tail -n 2; ls
		status initkit image --overlay o --format tar -o o.tar --no-check; ls
		status initkit check; status initkit check absent; status initkit check --kind rc $rc; status initkit check --root $rc
		mkdir -p p/props; echo junk > p/props/a.prop; status initkit check --root p
		mkdir p/rootdir; cp $rc p/rootdir; initkit simulate --root p 2>&1 | grep 'never loads'
		for profile in minimal container device; do initkit check --profile $profile; done`).expect(t, 0, `
		initkit: o has no init.rc of its own, so it is taken as an overlay on the stock device
		0 errors and 0 warnings in 1 file
		= 0
		{"files":[{"path":"o/system/etc/init/a.rc","kind":"init","services":0,"actions":1,"imports":0}],"diagnostics":[]}
		initkit: o has no init.rc…
		o/system/etc/init/a.rc:4: error: no file here defines the service "lgod"; did you mean "logd"? [unknown-service]
		4 |     start lgod
		o/system/etc/init/a.rc:5: warning: /bin/sh is not in the device; "initkit run" lends the host's, but an image needs an overlay with it [missing-program]
		5 | service s /bin/sh
		1 error and 1 warning in 1 file
		= 1
		"diagnostics": [ { "file": "o/system/etc/init/a.rc", "line": 4, "severity": "error", "code": "unknown-service", "message": "no file…"
		initkit: 1 error and 1 warning in 1 file, so no image is written; mend the errors, or add --no-check
		= 1
		o
		= 0
		o
		o.tar
		initkit: name a file or a folder to check, or give --root DIR
		= 2
		initkit: absent: no such file or directory
		= 2
		initkit: --kind must be init, ueventd, prop, fstab or property_contexts
		See "initkit check --help".
		= 2
		initkit: --root o/system/etc/init/a.rc is not a folder…
		= 2
		initkit: p has no init.rc…
		initkit: no file of p lies where a device keeps its configuration; without --root, each is checked wherever it lies
		0 errors and 0 warnings in 0 files
		= 0
		initkit: the boot never loads p/rootdir/a.rc; …
		0 errors and 0 warnings in 0 files
		0 errors and 0 warnings in 0 files
		0 errors and 0 warnings in 0 files`)
}

// The stock files are checked here too, since on a device they are files like any other.
func TestCheckAndCompletionOnADevice(t *testing.T) {
	t.Parallel()
	device{flags: []string{"--profile", "device"}, rc: "service sleeper /system/bin/idle\n disabled"}.expect(t, `
		initkit check
		printf 'on boot\n start slepper\n' > /system/etc/init/new.rc
		initkit check || echo "= $?"
		initkit __complete status sl 2>/dev/null
		initkit __complete why ro.bootmod 2>/dev/null
		initkit --version`, `
		0 errors and 0 warnings in … files
		/system/etc/init/new.rc:2: error: no file here defines the service "slepper"; did you mean "sleeper"? [unknown-service]
		2 |  start slepper
		1 error and 0 warnings in … files
		= 1
		sleeper
		:4
		ro.bootmode
		:4
		initkit version … (go…, linux/…)`)
}

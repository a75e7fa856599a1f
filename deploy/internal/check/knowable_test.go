package check

import (
	"testing"

	"github.com/initkit/initkit/internal/must"
)

func TestWhatTodaysAndroidRefuses(t *testing.T) {
	files{
		"a.rc": `on boot:
			chdir /
			write /a $b
			mount ext4 UUID=1 /a
			mount ext4 /dev/a /a strictatime sync
		service a /a
			user root
			critical
			oneshot`,
		"fstab": "PARTUUID=1 /a ext4 nofail wait\n/dev/a /data ext4 sync wait,forceencrypt=footer\n/dev/b auto auto defaults voldmanaged=a:1,encryptable=x",
	}.enter(t)
	expect(t, Report{Findings: errorsOf(must.Get(Files([]string{"."}, Options{})))}, "")
	expect(t, Report{Findings: errorsOf(must.Get(Files([]string{"."}, Options{Android: true})))}, `
		a.rc:1 error not-android today's Android refuses the event "boot:"…
		a.rc:2 error removed Android had removed "chdir"…
		a.rc:3 error removed Android had removed the form $NAME…
		a.rc:4 error not-android initkit has "UUID=", and Android does not
		a.rc:5 error not-android initkit has "strictatime", and Android does not
		a.rc:6 error not-android …both "critical" and "oneshot"…
		fstab:1 error not-android initkit has "PARTUUID=", and Android does not
		fstab:1 error not-android initkit has "nofail", and Android does not
		fstab:2 error not-android …refuses a whole fstab that has forceencrypt=`)
}

func TestLinesThatParseAndCannotWork(t *testing.T) {
	files{
		"init.rc": `on init
			mount tmpfs /mnt/x -t tmpfs
			mount /dev/sda1 /mnt ext4
			mount tmpfs tmpfs /mnt nosiud
			exec -- /web a > /b
			exec -- /web -c 'a b'
			wait_for_prop init.svc_ready.db 1
			class_start default
		on property:init.svc.wbe=running && property:init.svc.web=started && property:a..b=1
			rm /a
		service web /web
			stop_signal TERM 120
			listen tcp :80
		service other ${ro.program}
			listen tcp :80
			listen udp :80`,
		"web":                      program,
		"vendor/etc/fstab.default": "/dev/a /a ext4 ro,wait noatime\n/dev/b /b ext4 nosiud,noacl wait\ntmpfs /c tmpfs defaults swapprio=high",
		"recovery.fstab":           "/boot emmc /dev/block/by-name/boot\n/misc emmc /dev/block/by-name/misc",
	}.enter(t)
	expect(t, must.Get(Tree(folder("."), []string{"recovery.fstab"}, Options{})), `
		init.rc:2 error value mount: "-t" is for mount(8); write mount TYPE SOURCE DIR…
		init.rc:3 error value mount: "/dev/sda1" is no type of file system…
		init.rc:4 warning unknown-flag "nosiud" goes to the file system…did you mean "nosuid"?
		init.rc:5 warning shell-syntax no shell reads this line, so the program gets ">"…
		init.rc:6 warning shell-syntax single quotes do not join words here…
		init.rc:7 warning unknown-service no file here defines the service "db", so init.svc_ready.db is never set
		init.rc:9 warning unknown-service …"wbe", so init.svc.wbe is never set
		init.rc:9 warning never-fired a service is never "started"…
		init.rc:9 warning never-fired no property can have the name "a..b"
		init.rc:11 warning timeout the stop_signal of web allows 2m0s, but a shutdown kills it after 45s; ro.build.shutdown_timeout=240 makes room
		init.rc:14 error missing-program there is no program "${ro.program}"…
		init.rc:14 warning duplicate other has the socket [::]:80, and so has web at init.rc:11
		recovery.fstab:1 warning syntax this is a recovery's fstab…
		vendor/etc/fstab.default:1 warning unknown-flag unknown flag "noatime"; ignored; it belongs among the options…
		vendor/etc/fstab.default:1 warning unknown-flag "wait" is no option of a file system…
		vendor/etc/fstab.default:2 warning unknown-flag "nosiud" goes to the file system…
		vendor/etc/fstab.default:3 warning value swapprio: "high" is not a whole number…`)
}

func TestWhatAScriptNeeds(t *testing.T) {
	files{
		"init.rc":     "on init\n exec /a/bash\n exec /a/python\n exec /a/crlf\n exec /a/fine\n exec /a/circle",
		"a/bash":      "#!/bin/bash\n",
		"a/python":    "#!/usr/bin/env python3\n",
		"a/crlf":      "#!/bin/sh\r\n",
		"a/fine":      "#!/usr/bin/env sh\n",
		"a/circle":    "#!/a/circle\n",
		"bin/sh":      program,
		"usr/bin/env": program,
	}.enter(t)
	expect(t, must.Get(Tree(folder("."), nil, Options{})), `
		init.rc:2 error missing-program /a/bash needs what is not in the device: /bin/bash
		init.rc:3 error missing-program /a/python needs what is not in the device: python3
		init.rc:4 error missing-program /a/crlf cannot be executed: the #! line of /a/crlf ends in CRLF…
		init.rc:6 error missing-program /a/circle cannot be executed: its #! lines lead in a circle`)
}

func TestMountsThatCannotWork(t *testing.T) {
	files{
		"init.rc":       "on init\n mount etx4 /dev/a /a\n mount ext2 UUID=xyz /a\n mount_all",
		"fstab.default": "proc /proc proc defaults\n/dev/b /b ext4 ro wait,avb",
	}.enter(t)
	expect(t, must.Get(Tree(folder("."), nil, Options{})), `
		init.rc:2 warning value Linux has no file system "etx4"; did you mean "ext4"?
		init.rc:3 warning value no disk has UUID=xyz…
		fstab.default:2 warning value /b is not mounted: it asks for verity…`)
}

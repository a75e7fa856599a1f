package systest

import (
	"strings"
	"testing"
	"unicode/utf16"
)

func TestTheStockFileMountsTheDefaultFstab(t *testing.T) {
	t.Parallel()
	r := device{cmdline: "androidboot.hardware=demo", files: files{
		"/vendor/etc/fstab.demo": `
			/image  /vendor    none   bind,ro     wait
			x       /data      nope   defaults    latemount
			data    /data      tmpfs  nosuid      latemount,wait
			second  /data      tmpfs  defaults    latemount
			x       /optional  nope   defaults    nofail
			x       /sd        tmpfs  defaults    voldmanaged=sd:auto
			x       /system    tmpfs  defaults    defaults`,
		"/image/build.prop":    "ro.from.vendor=yes",
		"/image/etc/init/v.rc": "service v /system/bin/idle\non boot\n setprop runs ${runs:-0}+1\non nonencrypted\n setprop event yes",
	}, rc: "on post-fs\n exec -- /bin/sh -c \"grep -c ' /data ' /proc/mounts >/early; true\"\non boot\n setprop own ${own:-0}+1"}.expect(t, commandShell+`
		for at in /vendor /data /sd /system; do mounted $at; done; cat /early
		states v
		for name in ro.from.vendor runs own event ro.crypto.state ro.fstype.data; do getprop $name; done
		test $(getprop ro.boottime.init.mount_all.late) -ge 0`, `
		… tmpfs ro,…
		data tmpfs rw,nosuid…
		0
		v running
		yes
		0+1
		0+1
		yes
		unsupported
		tmpfs`)
	if r.logged(t, `fstab.demo:6: /optional: the kernel has no file system "nope"`); len(lines(r.stderr)) != 1 {
		t.Errorf("the console has more than that:\n%s", r.stderr)
	}
}

func TestImportedFilesOutliveARestartAndAreLoadedOnce(t *testing.T) {
	t.Parallel()
	device{files: files{
		"/fstab":         "/image /extra none bind defaults",
		"/image/rc/a.rc": "import /extra/${flavour}.rc\non count\n setprop n ${n:-0}+1",
		"/image/one.rc":  "service s /system/bin/idle\n disabled",
	}, rc: "on mounts\n mount_all fstab extra/rc /system/etc/init/test.rc"}.expect(t, commandShell+`
		setprop flavour one; fire mounts; fire mounts; start s; old=$(pid s)
		grep -c ' /extra ' /proc/mounts
		initkit reload
		setprop flavour two; umount /extra
		kill -9 $(daemon supervisord); settle
		fire count; getprop n; test $(pid s) = $old; stop s; states s`, "1\nNothing has changed.\n0+1\ns stopped")
}

func TestAnEntryIsNotMountedWithoutItsProtection(t *testing.T) {
	t.Parallel()
	d := device{
		files: files{"/fstab": "a /a tmpfs ro avb=vbmeta\nb /b tmpfs rw wait, fileencryption=aes-256-xts\nc /c tmpfs rw encryptable=footer\n"},
		rc:    "on mounts\n mount_all /fstab\non nonencrypted\n setprop event fired",
	}
	const script = `fire mounts; awk '$2 ~ "^/[abc]$" { print $2 }' /proc/mounts | xargs; getprop event none`
	d.expect(t, script, "mount_all: /fstab:1: /a: it asks for verity, …mount_without=verity; /fstab:2: /b: it asks for encryption, …\n/c\nnone")
	d.cmdline = "androidboot.mount_without=verity"
	d.expect(t, script, "mount_all: /fstab:2: /b: it asks for encryption, …\n/a /c\nnone")
	d.cmdline = "androidboot.mount_without=verity,encryption"
	d.expect(t, script, "/a /b /c\nfired")
}

func TestAnFstabHoweverItWasSaved(t *testing.T) {
	t.Parallel()
	const text = "# café\r\nx\t/m/NAME tmpfs size=8k nofail\r\ny /m/NAME/y tmpfs ro latemount"
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + strings.ReplaceAll(text, "NAME", "wide"))) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	device{
		files: files{"/narrow": "\ufeff" + strings.ReplaceAll(text, "NAME", "narrow"), "/wide": string(wide), "/short": "x /m/x tmpfs\ny /m/y tmpfs rw wiat"},
		rc:    "on mounts\n mount_all /narrow\n mount_all /wide\n mount_all /short\n mount_all /absent\n mount_all",
	}.expect(t, `fire mounts; awk '$2 ~ "^/m/" { print $2 }' /proc/mounts | xargs`, `
		mount_all: /short:2: unknown flag "wiat"; ignored
		mount_all: /short:1: 3 fields in place of five…; the entry is left out
		mount_all: read /absent: no such file or directory
		mount_all: find the default fstab, such as /vendor/etc/fstab.unknown: file does not exist
		/m/narrow /m/narrow/y /m/wide /m/wide/y /m/y`)
}

func TestFsckAndServicesEachGetTheirOwnExitStatus(t *testing.T) {
	t.Parallel()
	device{files: files{
		"/fstab":                 strings.Repeat("/fstab /a tmpfs remount check,nofail\n/fstab /b tmpfs remount check,nofail\n", 5),
		"/system/bin/fsck.tmpfs": "#!/bin/sh\nstart brief; exit 12\n",
	}, rc: "service brief /bin/sh -c \"exit 3\"\n oneshot\n disabled\non mounts\n mount_all /fstab"}.expect(t, `
		fire mounts | grep -c 'fsck.tmpfs exited with status 12; mounting it as it is'
		await init.svc.brief stopped
		events service | grep brief | grep -v -e started -e 'being restarted' | sed 's/.*brief: //' | sort -u`, "10\nexited with status 3")
}

func TestASuccessorWaitsForAnFsckThatIsStillRunning(t *testing.T) {
	t.Parallel()
	device{files: files{
		"/fstab": "first /a tmpfs defaults defaults\n/fstab /b tmpfs defaults check\n",
		// The first run ends only once the successor is waiting for the lock.
		"/system/bin/fsck.tmpfs": `#!/bin/sh
			echo begin >>/runs
			if mkdir /once 2>/dev/null; then
				kill -9 $PPID
				until grep -q -e "-> FLOCK .*:$(stat -Lc %i /proc/$$/fd/0) " /proc/locks; do sleep 0.01; done
			fi
			echo end >>/runs`,
	}, rc: "on property:go=1\n mount_all /fstab\non nonencrypted\n setprop events ${events:-0}+1"}.expect(t, commandShell+`
		setprop go 1; await events 0+1; settle
		xargs </runs; mounted /a; mounted /b; getprop events`, "begin end begin end\nfirst tmpfs …\n/fstab tmpfs …\n0+1")
}

func TestMountAndUmountHappenOnceWheneverSupervisordIsKilled(t *testing.T) {
	t.Parallel()
	// The kills fall among the commands, and most of the time goes between a system call and its commit.
	device{rc: "on property:up=*\n" + strings.Repeat(" mount tmpfs layer /mnt\n", 300) + "on property:down=*\n" + strings.Repeat(" umount /mnt\n", 200)}.expect(t, `
		mkdir -p /mnt
		count() { grep -c '^layer ' /proc/mounts || true; }
		for event in up down; do
			setprop $event 1
			for i in 1 2 3 4 5 6 7 8 9 10; do initkit status >/dev/null; kill -9 $(daemon supervisord); done
			settle; count
		done`, "300\n100")
}

func TestABindMountRestrictsAllOfItselfAndNothingElse(t *testing.T) {
	t.Parallel()
	device{files: files{"/fstab": "/etc /mnt none bind,ro defaults", "/src/sub/x": "", "/dst/x": ""}, rc: `on init
		mount tmpfs inner /src/sub
		mount none /src /dst bind rec ro noexec
		mount tmpfs other /mnt
		mount_all /fstab`}.expect(t, commandShell+"mounted /dst/sub; mounted /src/sub; mounted /mnt", "inner tmpfs ro,noexec…\ninner tmpfs rw…\nother tmpfs rw…")
}

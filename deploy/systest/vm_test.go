package systest

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"
)

// e2fsprogs runs one of its programs, which Debian keeps off an ordinary user's PATH.
func e2fsprogs(t *testing.T, script string) string {
	t.Helper()
	r := capture(t, exec.Command("sh", "-ec", "PATH=$PATH:/sbin:/usr/sbin\n"+script))
	if r.status != 0 {
		t.Fatalf("%s: status %d\n%s%s", script, r.status, r.stdout, r.stderr)
	}
	return r.stdout
}

// expectClean checks that an ext4 image was unmounted, and is sound.
func expectClean(t *testing.T, disk string) {
	t.Helper()
	header := e2fsprogs(t, "e2fsck -fn "+disk+"; dumpe2fs -h "+disk)
	if strings.Contains(header, "needs_recovery") || !matches("Filesystem state:", "…clean", "\n", header) {
		t.Errorf("the disk was not unmounted:\n%s", header)
	}
}

func TestVMTheDeviceRebootsAndPowersOffWithCleanData(t *testing.T) {
	t.Parallel()
	kernel(t)
	disk := filepath.Join(t.TempDir(), "data.img")
	e2fsprogs(t, "mke2fs -q -t ext4 "+disk+" 32M")
	d := device{
		cmdline: "androidboot.hardware=qemu",
		files:   files{"/vendor/etc/fstab.qemu": "/dev/block/vda /data ext4 nosuid,nodev wait"},
		rc:      "service writer /bin/sh -c \"exec sleep 1000 >/data/held\"",
		flags:   []string{"--profile", "device"},
	}.inVM(t, "-device i6300esb -drive if=virtio,format=raw,file="+disk)

	r := d.run(t, `
		getprop sys.boot_completed; getprop persist.greeting; grep -c '^/dev/block/vda /data ext4' /proc/mounts
		initkit status | awk '$2 == "running" { print $1 }' | sort | xargs
		setprop persist.greeting "hello again"; seq 100000 > /data/numbers
		trap '' TERM; /system/bin/reboot; sleep 1000`)
	r.expect(t, 128+1, "1\n1\nhealthd lmkd logd ueventd watchdogd writer")
	r.logged(t, "reboot: Restarting system")
	expectClean(t, disk)

	r = d.run(t, "getprop persist.greeting; wc -l < /data/numbers; trap '' TERM; /system/bin/reboot -p; sleep 1000")
	r.expect(t, 128+1, "hello again\n100000")
	r.logged(t, "reboot: Power down")
	expectClean(t, disk)
}

func TestVMRunRelaysStreamsAndKeepsData(t *testing.T) {
	t.Parallel()
	input := make([]byte, 600<<10) // More than a stream's window, and every value of a byte.
	_, _ = rand.NewChaCha8([32]byte{}).Read(input)
	d := device{data: filepath.Join(t.TempDir(), "new, with a comma"), cmdline: "androidboot.hardware=demo"}.inVM(t)
	cmd := d.command(t, "sh", "-c", "cat; getprop ro.hardware >&2; setprop persist.a 1; sleep 1000 & exit 7")
	cmd.Stdin = bytes.NewReader(input)
	r := capture(t, cmd)
	if got, want := sha256.Sum256([]byte(r.stdout)), sha256.Sum256(input); got != want || r.status != 7 {
		t.Errorf("status %d, and %d of %d bytes came back:\n%s", r.status, len(r.stdout), len(input), r.stderr)
	}
	r.logged(t, "demo\n", "reboot: Power down")
	if _, err := os.Stat(d.data + "/property/persistent_properties"); err != nil {
		t.Error(err)
	}
}

func TestVMCtrlAltDelRebootsInOrder(t *testing.T) {
	t.Parallel()
	d := device{data: filepath.Join(t.TempDir(), "data.img"), rc: "on shutdown\n write /data/farewell bye", flags: []string{"--with", "ueventd"}}.inVM(t)
	// Both of these keep /data busy, and so does the file system within.
	c := d.converse(t, `
		/system/bin/modprobe loop; cd /data
		for name in swap idle inner; do dd if=/dev/zero of=$name bs=1M count=1 2>/dev/null; done
		chmod 600 swap; mkswap swap >/dev/null; swapon swap
		losetup /dev/loop0 idle; losetup /dev/loop1 inner; mke2fs /dev/loop1 >/dev/null; mount -t ext4 /dev/loop1 /mnt
		echo busy; sleep 1000`)
	c.await("busy")
	c.qmp("human-monitor-command", `{"command-line": "sendkey ctrl-alt-delete"}`)
	c.finish().logged(t, "reboot: Restarting system")
	expectClean(t, d.data)
	if got := e2fsprogs(t, "debugfs -R 'cat farewell' "+d.data); got != "bye" {
		t.Errorf("the shutdown's action wrote %q", got)
	}
}

func TestVMAPanicIsNoOrderlyEnd(t *testing.T) {
	t.Parallel()
	r := device{rc: "on shutdown\n write /proc/sysrq-trigger c"}.inVM(t).run(t, "true")
	r.expect(t, 125, "")
	r.logged(t, "initkit: the kernel panicked")
}

func TestVMTheWatchdogSparesARescueShell(t *testing.T) {
	t.Parallel()
	device{
		cmdline: "initkit.failure=shell", flags: []string{"--with", "ueventd,watchdogd"},
		// Nothing is fed during the five failed starts that lead to the shell, which take seconds on a busy host.
		files: files{"/system/build.prop": "ro.watchdog.interval=1\nro.watchdog.margin=14"},
	}.inVM(t, "-device i6300esb").expect(t, `
		until test "$(cat /sys/class/watchdog/watchdog0/state)" = active; do :; done
		cd /dev/.initkit/supervisord; mv state aside; killall -9 supervisord
		sleep 32; echo alive after two timeouts
		mv aside state; kill -9 $(grep -l 'PS1=rescue' /proc/[0-9]*/environ | cut -d/ -f3); settle`, "alive after two timeouts")
}

// bareMachine boots what "initkit image" wrote, with nothing of "initkit run" in it.
func bareMachine(t *testing.T, initrd, cmdline string, more ...string) *exec.Cmd {
	t.Helper()
	file, _ := kernel(t)
	if runtime.GOARCH != "amd64" {
		t.Skip("it spells out a PC")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute) // It only turns a hang into a failure.
	t.Cleanup(cancel)
	args := strings.Fields("-M q35 -m 384 -nodefaults -display none -no-reboot -serial stdio")
	return exec.CommandContext(ctx, "qemu-system-x86_64", append(append(args, "-kernel", file, "-initrd", initrd, "-append", "quiet panic=-1 no_timer_check "+cmdline), more...)...)
}

func withBusybox(t *testing.T, f files) string {
	t.Helper()
	dir := f.write(t)
	check(t, tool(dir, nil, "sh", "-ec", "mkdir -p bin; cp $(command -v busybox) bin/; for name in sh mount umount switch_root readlink stat ln chmod; do ln -s busybox bin/$name; done"))
	return dir
}

func TestVMADaemonThatCannotStayUp(t *testing.T) {
	t.Parallel()
	kernel(t)
	dir := publicDir(t)
	broken := withBusybox(t, files{"/system/bin/supervisord": "#!/bin/sh\necho my reason >&2; exit 3"})
	onHost(t, dir, "initkit image --profile minimal --overlay "+broken+" --format cpio -o initrd").expect(t, 0, "")
	console := func(r result) result { return result{stderr: r.stdout + r.stderr} }

	t.Run("reboots", func(t *testing.T) {
		r := console(capture(t, bareMachine(t, dir+"/initrd", "console=ttyS0 androidboot.init_fatal_reboot_target=recovery")))
		r.logged(t, "my reason", "init: supervisord exited with status 3; it cannot stay up", "Restarting system with command 'recovery'")
	})
	t.Run("opens a shell", func(t *testing.T) {
		c := talkTo(t, bareMachine(t, dir+"/initrd", "console=ttyS0 initkit.failure=shell"))
		c.await("…this is a rescue shell…")
		_, err := fmt.Fprintln(c.stdin, `cd /system/bin; ln -sf initkit supervisord; printf 'on init\n powerctl shutdown\n' >/init.rc; chmod 644 /init.rc; exit`)
		check(t, err)
		console(c.finish()).logged(t, "shutting down: shutdown, because of powerctl", "reboot: Power down")
	})
}

// Debian's kernel has ext4 as a module, so a script mounts the disk. It leaves /init
// what a kernel without a console or devtmpfs would: no descriptors, and no nodes.
func TestVMBootsFromADiskWithNoConsoleAndNoDevtmpfs(t *testing.T) {
	t.Parallel()
	_, modules := kernel(t)
	dir := publicDir(t)
	loader := withBusybox(t, files{"/init": `#!/bin/sh
		PATH=/bin; mount -t devtmpfs none /dev; mount -t proc none /proc; mount -t sysfs none /sys
		for module in virtio_pci virtio_blk ext4; do /system/bin/modprobe $module; done
		mount -t ext4 -o ro /dev/vda /mnt; mount -t tmpfs none /mnt/dev; umount /proc /sys
		exec switch_root /mnt /bin/sh -c 'mount -o remount,rw -t ext4 none /; exec /init <&- >&- 2>&-'`})
	root := withBusybox(t, files{"/system/etc/init/report.rc": `
		on property:sys.boot_completed=1
			exec -- /bin/sh /report.sh
			powerctl shutdown`,
		"/report.sh": "for fd in 0 1 2; do readlink /proc/1/fd/$fd; done > /report; stat -c '%n %F %a' /dev/null /dev/block/vda >> /report",
	})
	check(t, tool(dir, nil, "sh", "-ec", built+"/bin/initkit image --profile minimal --with ueventd --overlay "+loader+
		" --modules "+modules+" --module virtio_pci,virtio_blk,ext4 --format cpio -o initrd"))
	onHost(t, dir, "initkit image --profile minimal --with ueventd --overlay "+root+" --format dir -o root").expect(t, 0, "")
	disk := dir + "/disk"
	e2fsprogs(t, "mke2fs -q -t ext4 -d "+dir+"/root "+disk+" 96M")

	r := capture(t, bareMachine(t, dir+"/initrd", "console=null", "-drive", "if=virtio,format=raw,file="+disk))
	r.stdout = e2fsprogs(t, "debugfs -R 'cat report' "+disk)
	r.expect(t, 0, `
		/dev/null
		/dev/null
		/dev/kmsg
		/dev/null character special file 666
		/dev/block/vda block special file 6…`)
	expectClean(t, disk)
}

func TestVMNoDaemonTakesHugePages(t *testing.T) {
	t.Parallel()
	device{flags: allDaemons}.inVM(t, "-m 1024").expect(t, askAll+`
		cat /sys/kernel/mm/transparent_hugepage/enabled
		for pid in 1 $(pids); do awk '/^AnonHugePages/ { print $2 }' /proc/$pid/smaps_rollup; done | uniq`, `
		[always] madvise never
		0`)
}

package systest

import (
	"path/filepath"
	"testing"
)

// The kernel's first root is a tmpfs that everyone may write to.
func TestVMAnOrdinaryUserCanCreateNothingOutsideTmp(t *testing.T) {
	t.Parallel()
	kernel(t)
	dir := publicDir(t)
	overlay := withBusybox(t, files{
		"/system/etc/init/try.rc": `
			service try /bin/sh /try.sh
			    user shell
			    console
			    oneshot
			on post-fs-data
			    mkdir /data/shell 0700 shell shell
			on property:init.svc.try=stopped
			    powerctl shutdown`,
		"/try.sh": `echo "root is $(stat -c %a /)"
			for dir in $(busybox find / -path /proc -prune -o -type d -print 2>/dev/null); do
				if busybox mkdir $dir/planted 2>/dev/null || (: >$dir/planted) 2>/dev/null; then echo "created in $dir"; fi
			done | busybox sort`,
	})
	// The second archive opens the root again, as one that another tool has made would leave it.
	onHost(t, dir, "initkit image --profile device --overlay "+overlay+` --format cpio -o ours
		cpio -tv --quiet <ours | head -1
		mkdir -m 1777 open; (cat ours; cd open; echo . | cpio -o -H newc -R 0:0 --quiet) >opened`).expect(t, 0, "drwxr-xr-x … root … .")
	for _, initrd := range []string{"ours", "opened"} {
		r := capture(t, bareMachine(t, filepath.Join(dir, initrd), "console=ttyS0 loglevel=0"))
		r.only("root is …", "created in …").expect(t, 0, `
			root is 755
			created in /data/shell
			created in /dev/shm
			created in /tmp`)
	}
}

// A privileged container has the host's nodes, a /sys that it can write, and all capabilities.
func TestVMAPrivilegedContainerLeavesItsHostAlone(t *testing.T) {
	t.Parallel()
	kernel(t)
	dir := publicDir(t)
	inside := withBusybox(t, files{
		"/system/etc/init/box.rc": `
			service getty /bin/sh -c "echo on its console"
			    console
			    oneshot
			service klog /bin/sh -c "echo from the box"
			    stdio_to_kmsg
			    oneshot
			service probe /bin/sh /probe.sh
			    after getty klog
			    oneshot
			on property:init.svc.probe=stopped
			    powerctl shutdown`,
		"/vendor/etc/fstab.default": "/dev/vda /data ext4 defaults nofail\n/dev/vdb none swap defaults nofail",
		"/probe.sh": `exec >/report 2>&1
			until initkit watchdog | busybox grep -q -e 'left alone' -e feeding; do :; done
			initkit watchdog | busybox grep -o -e 'left alone.*' -e feeding
			initkit devices status | busybox grep -o 'it belongs to.*'
			initkit battery set level 7
			busybox grep -c '^[/a-z]*vd[ab] ' /proc/mounts /proc/swaps
			busybox grep -c initkit /proc/self/cgroup
			test -b /dev/vda && echo it has the nodes`,
	})
	onHost(t, dir, "initkit image --no-check --profile device --overlay "+inside+" --format dir -o box").expect(t, 0, "")
	disks := t.TempDir()
	e2fsprogs(t, "cd "+disks+"; mke2fs -q -t ext4 a 8M; truncate -s 8M b")
	const report = `
		left alone: it belongs to the container's host; ro.container.host_access=watchdog allows it…
		it belongs to the container's host; ro.container.host_access=devices allows it
		/proc/mounts:0
		/proc/swaps:0
		0
		it has the nodes
		on its console
		inactive
		0
		the host's properties work`
	r := device{flags: []string{"--profile", "minimal", "--with", "ueventd", "--overlay", dir}}.inVM(t,
		"-device i6300esb -drive if=virtio,format=raw,file="+disks+"/a -drive if=virtio,format=raw,file="+disks+"/b").run(t, `
		/system/bin/modprobe ext4
		box() {
			unshare -pmf sh -ec "$1; mount -t sysfs none /box/sys; mount -t cgroup2 none /box/sys/fs/cgroup; exec chroot /box /init" >/tmp/output 2>&1
			cat /box/report; grep -x 'on its console' /tmp/output
			cat /sys/class/watchdog/watchdog0/state
			dmesg | grep -c -e 'from the box' -e healthd || true
			setprop still here; test $(getprop still) = here && echo "the host's properties work"
		}
		copied='mount -t tmpfs none /box/dev; cp -a /dev/null /dev/console /dev/kmsg /dev/watchdog /dev/vd? /box/dev'
		box "$copied"
		box 'mount --rbind /dev /box/dev'
		echo ro.container.host_access=watchdog,disks >/box/system/build.prop; chmod 644 /box/system/build.prop
		box "$copied" | grep -e feeding -e /proc -e active`)
	r.expect(t, 0, report+report+"\nfeeding\n/proc/mounts:1\n/proc/swaps:1\nactive")
}

func TestVMEachWayToPowerOffIsOrderly(t *testing.T) {
	t.Parallel()
	const off, again = "reboot: Power down", "reboot: Restarting system"
	for name, c := range map[string]struct{ script, qmp, last string }{
		"the kernel's poweroff": {script: "$(cat /proc/sys/kernel/poweroff_cmd); test -x /sbin/poweroff", last: off},
		"the kernel's reboot":   {script: "/sbin/reboot", last: again},
		"busybox's poweroff":    {script: "busybox poweroff", last: off},
		"busybox's reboot":      {script: "busybox reboot", last: again},
		"the power button": {
			script: `until ls -l /proc/$(daemon supervisord)/fd | grep -q "/dev/input/$(ls /sys/devices/LNXSYSTM:00/LNXPWRBN:00/input/*/ | grep event)$"; do :; done`,
			qmp:    "system_powerdown", last: off,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := device{data: filepath.Join(t.TempDir(), "data.img"), rc: "on shutdown\n write /data/farewell bye", flags: []string{"--with", "ueventd"}}.inVM(t)
			// The guest must not end the machine itself, so the script outlasts the shutdown.
			talk := d.converse(t, "trap '' TERM; "+c.script+"; echo asked; sleep 1000")
			if c.qmp != "" {
				talk.await("asked")
				talk.qmp(c.qmp, "{}")
			}
			r := talk.finish()
			r.logged(t, c.last)
			if r.status != 128+1 {
				t.Errorf("status %d, want that of a hang-up:\n%s", r.status, r.stderr)
			}
			expectClean(t, d.data)
			if got := e2fsprogs(t, "debugfs -R 'cat farewell' "+d.data); got != "bye" {
				t.Errorf("the shutdown's action wrote %q", got)
			}
		})
	}
}

// The host here is a sandbox, whose /dev/kvm opens, and whose QEMU runs nothing when it is told to use that.
func TestVMFallsBackWhenKVMRunsNoGuest(t *testing.T) {
	t.Parallel()
	file, _ := kernel(t)
	host := publicDir(t)
	check(t, tool(host, nil, "sh", "-ec", "mkdir opt; cp -R "+built+"/bin "+built+"/lib opt; cp "+file+" opt/kernel"))
	r := device{flags: []string{"--overlay", host}, files: files{
		"/fake/qemu-system-x86_64": "#!/bin/sh\ncase \"$*\" in *'-accel kvm'*) echo tried >>/tmp/kvm; exec sleep 1000;; esac\nexec /usr/bin/qemu-system-x86_64 \"$@\"",
	}}.expect(t, `
		run() { PATH=/fake:$PATH /opt/bin/initkit run --profile minimal --vm --kernel /opt/kernel "$@" -- echo booted; }
		run --accel kvm || echo $?
		touch /dev/kvm
		run; run --accel tcg; cat /tmp/kvm`, "125\nbooted\nbooted\ntried")
	r.logged(t, "--accel kvm: /dev/kvm: no such file", "initkit: KVM ran no guest within 8s; emulating the machine instead")
}

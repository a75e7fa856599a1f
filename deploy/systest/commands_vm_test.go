package systest

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// kernelShell adds to commandShell. In the VM, /dev/vda to /dev/vdc are blank disks.
const kernelShell = `
	PATH=/system/bin:$PATH
	load() { /system/bin/modprobe "$@"; }
	ext() { /system/bin/mke2fs -q -t ext4 -O ^has_journal "$@" >/dev/null; }
	swaps() { awk 'NR > 1 { print $1, $3, $5 }' /proc/swaps; }
	selinux() { test -e /sys/fs/selinux/class/process || fire load-policy; }
`

// onAKernel shares one boot, in the order of the keywords.
var onAKernel = commandTests{
	"device": {
		before: "stat -c %a /dev/full", rc: "device /dev/full 0640 system log\ndevice /etc/x 0640 root root", after: "stat -c '%a %u:%g' /dev/full",
		want: "666\ndevice: ueventd: …/etc/x…\n640 1000:1007",
	},
	"insmod": {
		before: "ln -s $(find /lib/modules -name 'brd.ko*') /brd.ko", rc: "insmod /brd.ko rd_nr=1 rd_size=128\ninsmod /brd.ko\ninsmod /init",
		after: "cat /sys/block/ram*/size", want: "insmod: load module /init: …\n256",
	},
	"mount": {
		before: `load -a ext4 loop mtdram mtdblock; mkdir /loop /mtd /tree; echo hello >/tree/file
			ext -d /tree /image 1M; ext -d /tree /dev/mtdblock0`,
		rc: `mount ext4 loop@/image /loop ro
			mount ext4 "mtd@mtdram test device" /mtd wait noatime
			mount ext4 loop@/init /loop ro
			mount ext4 mtd@absent /mtd
			on unloop
			umount /loop`,
		after: "mounted /loop; mounted /mtd; cat /loop/file /mtd/file /sys/block/loop*/loop/backing_file; fire unloop; losetup -a",
		want: `mount: invalid argument (the type or an option is wrong…
			mount: the source mtd@absent: file does not exist
			/dev/…loop0 ext4 ro,…
			/dev/…mtdblock0 ext4 rw,noatime…
			hello
			hello
			/image`,
	},
	"mount_all": {
		files: files{"/fstab.disks": `
			LABEL=damaged     /m/damaged  ext4 noatime  wait
			/dev/disk         /m/slot     vfat ro       slotselect
			/dev/disk         /m/slot     ext4 ro       wait,check,slotselect
			/dev/block/vdb    /m/fresh    ext4 nosuid   wait,check,formattable
			/dev/block/vdc    /m/precious ext4 defaults check,formattable,nofail`},
		// The first is marked as having errors, and the last looks blank at its start.
		before: `load -a ext4 vfat virtio_pci virtio_blk loop; until test -e /dev/vdc; do sleep 0.1; done
			ext -L damaged /dev/vda
			/system/bin/debugfs -w -R 'ssv state 2' /dev/vda 2>/dev/null
			ext /slot 1M; losetup /dev/loop7 /slot; ln -s loop7 /dev/disk_b
			echo data | dd of=/dev/vdc bs=64k seek=1 2>/dev/null`,
		rc:    "mount_all /fstab.disks",
		after: "for at in damaged slot fresh precious; do mounted /m/$at; done; xxd -p -s 1082 -l 1 /dev/vda; dd if=/dev/vdc bs=64k skip=1 count=1 2>/dev/null | head -1",
		want: `mount_all: /fstab.disks:5: /m/fresh: /dev/block/vdb was blank; formatting it as ext4
			mount_all: /fstab.disks:6: /m/precious: invalid argument…
			/dev/block/vda ext4 rw,noatime…
			/dev/disk_b ext4 ro…
			/dev/block/vdb ext4 rw,nosuid…
			00
			data`,
	},
	"readahead": {
		before: `load -a ext4 loop; mkdir /ahead; ext /ahead.img 8M; mount -o loop /ahead.img /ahead; mkdir /ahead/tree
			for file in one tree/two three; do head -c 1000000 /init >/ahead/$file; done
			umount /ahead; mount -o loop /ahead.img /ahead; peek cached /ahead/one`,
		rc:    "readahead /ahead/one --fully\nreadahead /ahead/tree\nreadahead /absent",
		after: "peek caching /ahead/one; peek caching /ahead/tree/two; peek cached /ahead/three",
		want:  "false\nreadahead: …no such file or directory\ntrue\ntrue\nfalse",
	},
	"restorecon": {
		before: "selinux; mkdir -p /one/sub; touch /one/secret", rc: "restorecon /one /one/secret", after: "peek label /one /one/sub /one/secret",
		want: "/one u:object_r:data_t\n/one/sub u:object_r:file_t\n/one/secret u:object_r:secret_t",
	},
	"restorecon_recursive": {
		before: "selinux; mkdir -p /two/secret /two/free /two/mount; touch /two/secret/secret; mount -t tmpfs x /two/mount; touch /two/mount/file",
		rc:     "restorecon_recursive /two", after: "cd /two; peek label secret secret/secret free mount/file",
		want: "secret u:object_r:data_t\nsecret/secret u:object_r:secret_t\nfree u:object_r:file_t\nmount/file u:object_r:file_t",
	},
	"setcon": {
		before: "selinux; cp /system/bin/show-label /system/bin/secret",
		rc:     "restorecon /system/bin/secret\nsetcon u:r:nonesuch_t\nsetcon u:r:init_t\nexec -- /system/bin/show-label\nexec -- /system/bin/secret\nsetcon u:r:kernel_t",
		files:  files{"/system/bin/show-label": "#!/bin/sh\n(tr -d '\\0' </proc/self/attr/current; echo) >>/labels\n"},
		after:  "cat /labels", want: "setcon: the policy has no label \"u:r:nonesuch_t\"\nu:r:init_t\nu:r:service_t",
	},
	"setenforce": {
		before: "selinux; cat /sys/fs/selinux/enforce; echo", rc: "setenforce 1\ncopy /sys/fs/selinux/enforce /enforced\nsetenforce 0",
		after: "cat /enforced /sys/fs/selinux/enforce; echo", want: "0\n10",
	},
	"setkey":   {before: "peek key 30", rc: "setkey 0x0 30 0x0b62", after: "peek key 30", want: "0xb61\n0xb62"},
	"sysclktz": {rc: "sysclktz 0\nsysclktz -90", after: "peek timezone", want: "-90"},
	"setsebool": {
		before: "selinux", rc: "setsebool first on\nsetsebool second=1\nsetsebool third 1",
		after: "cd /sys/fs/selinux/booleans; cat first; echo; cat second; echo", want: "setsebool: the policy has no boolean \"third\"\n1 1\n1 1",
	},
	"swapoff": {
		before: "load loop; truncate -s 1M /swap; losetup /dev/loop6 /swap; mkswap /dev/loop6 >/dev/null; swapon /dev/loop6; swaps",
		rc:     "swapoff /dev/block/loop6\nswapoff /dev/loop6", after: "swaps", want: "/dev/loop6 1020 …\nswapoff: it is not in use as swap",
	},
	"swapon_all": {
		files: files{"/fstab.swap": `
			/dev/block/zram0 none swap defaults wait,zramsize=16M,swapprio=7,max_comp_streams=2
			/dev/block/zram1 none swap defaults wait,zramsize=10%
			/files           none swap defaults nofail`},
		before: "load lzo-rle; load zram num_devices=2; ext /files 1M", rc: "swapon_all /fstab.swap\nswapon_all /fstab.swap",
		after: `swaps; awk -v size=$(cat /sys/block/zram1/disksize) '/MemTotal/ { printf "%.0f%%\n", size / $2 / 10.24 }' /proc/meminfo`,
		want: `swapon_all: /fstab.swap:4: /files: it holds ext; run mkswap on it if it is to be swap
			swapon_all: /fstab.swap:4: /files: it holds ext…
			/dev/block/zram0 16380 7
			/dev/block/zram1 … -…
			10%`,
	},
}

// chords is a test of the keycodes option. The chord of "mark" shows that the keys before it have been seen.
var chords = commandTest{
	rc: `start adbd
		service adbd /system/bin/idle
		    disabled
		service report /system/bin/idle
		    disabled
		    keycodes 115 114
		service mark /system/bin/idle
		    disabled
		    keycodes ${ro.boot.mark}`,
	files: files{"/system/bin/seen": "#!/bin/sh\nawait init.svc.mark running; stop mark; echo $1 $(getprop init.svc.report never)\n"},
	after: `load -a evdev uinput
		keys +114 -114 +115 +30 'seen one-by-one' -30 \
			+114 'await init.svc.report running; stop report' +30 'seen still-held' -30 \
			-114 +114 +30 'seen again; stop report'
		keys +114 "keys +115 'await init.svc.report running; stop report; echo on-two-devices'"
		stop adbd; keys +114 +115 'until events notice | grep "key chord"; do :; done'`,
	want: `one-by-one never
		still-held stopped
		again running
		on-two-devices
		the key chord [114 115] is ignored, because service adbd is not running`,
}

// tinyPolicy allows everything. A program with secret_t that init_t executes becomes service_t.
const tinyPolicy = `
	class security
	class process
	class file
	class dir
	sid kernel
	sid security
	sid unlabeled
	sid fs
	sid file
	class security { setenforce }
	class process { transition dyntransition }
	class file { relabelto }
	class dir { relabelto }
	attribute any;
	type kernel_t, any; type init_t, any; type service_t, any; type file_t, any; type data_t, any; type secret_t, any;
	bool first false; bool second false;
	allow any any:{ security process file dir } *;
	type_transition init_t secret_t:process service_t;
	role r; role r types any;
	user u roles r;
	sid kernel u:r:kernel_t
	sid security u:object_r:file_t
	sid unlabeled u:object_r:file_t
	sid fs u:object_r:file_t
	sid file u:object_r:file_t
	fs_use_trans rootfs u:object_r:file_t;
	fs_use_trans tmpfs u:object_r:file_t;
`

// withSELinux gives a device in the VM the event load-policy, which loads tinyPolicy.
func (d device) withSELinux(t *testing.T) device {
	t.Helper()
	dir := files{"policy.conf": tinyPolicy, "file_contexts": `
		/(one|two)(/.*)?      u:object_r:data_t
		/.*/secret        --  u:object_r:secret_t
		/two/free             <<none>>`}.write(t)
	check(t, tool(dir, nil, "checkpolicy", "-U", "allow", "-c", "30", "-o", "sepolicy", "policy.conf"))
	d.rc += "\non load-policy\n mount selinuxfs selinuxfs /sys/fs/selinux\n copy /sepolicy /sys/fs/selinux/load\n"
	d.cmdline += " lsm=selinux"
	d.flags = append(d.flags, "--overlay", dir)
	return d
}

// hostPrograms returns an overlay with some of the host's programs in /system/bin, and their libraries.
func hostPrograms(t *testing.T, paths ...string) string {
	t.Helper()
	dir := publicDir(t)
	for _, program := range paths {
		needs, err := exec.Command("ldd", program).Output()
		check(t, err)
		places := map[string]string{program: "/system/bin/" + filepath.Base(program)}
		for word := range strings.FieldsSeq(string(needs)) {
			if filepath.IsAbs(word) {
				places[word] = word
			}
		}
		for from, to := range places {
			data, err := os.ReadFile(from)
			check(t, errors.Join(err, os.MkdirAll(filepath.Dir(dir+to), 0o755), os.WriteFile(dir+to, data, 0o755)))
		}
	}
	return dir
}

func TestVMCommands(t *testing.T) {
	var disks []string
	for i := range 3 {
		path := filepath.Join(t.TempDir(), fmt.Sprint(i))
		check(t, os.WriteFile(path, make([]byte, 4<<20), 0o600))
		disks = append(disks, "-drive if=virtio,format=raw,file="+path)
	}
	d := device{cmdline: "androidboot.slot_suffix=_b androidboot.mark=30", files: files{}}.inVM(t, disks...).withSELinux(t)
	d.flags = append(d.flags, "--with", "ueventd", "--overlay", hostPrograms(t, "/sbin/e2fsck", "/sbin/mke2fs", "/sbin/debugfs"),
		"--module", "brd", "--module", "mtdram", "--module", "mtdblock")
	tests := merged(onAKernel, commandTests{"keycodes": chords})
	script := commandShell + kernelShell + "set +e\n"
	for _, keyword := range slices.Sorted(maps.Keys(tests)) {
		d.rc += tests[keyword].action(keyword)
		maps.Copy(d.files, tests[keyword].files)
		script += asPart(keyword, tests[keyword].script(keyword))
	}
	whole := d.run(t, script)
	for _, keyword := range slices.Sorted(maps.Keys(tests)) {
		t.Run(string(keyword), func(t *testing.T) { whole.part(keyword).expect(t, 0, tests[keyword].want) })
	}
}

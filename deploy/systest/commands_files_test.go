package systest

// The chart's checks print each log's first sample, and whether a second follows.
const showChart = `
	cd /data/bootchart; cut -d= -f1 header | xargs
	head -2 proc_stat.log; grep -m1 -e '^1 ' proc_ps.log
	for log in *.log; do test $(grep -c '^$' $log) -ge 2 -a $(grep -c '^[0-9][0-9]*$' $log) = $(grep -c '^$' $log); done`

const chart = `version title system.uname system.release system.cpu system.kernel.options
	…
	cpu  …
	1 (/init) …`

var fileCommands = commandTests{
	"chmod": {
		before: "touch /f; ln -s f /link", rc: "chmod 04750 /f\nchmod 0777 /link", after: "stat -c %a /f",
		want: "chmod: the path is a symlink, which is not followed\n4750",
	},
	"chown": {
		before: "touch /f /g; ln -s g /link; chgrp log /f",
		rc:     "chown radio /f\nchown shell inet /link", after: "stat -c '%n %u:%g' /f /g /link",
		want: "/f 1001:1007\n/g 0:0\n/link 2000:3003",
	},
	"copy": {
		files: files{"/from": "one\ntwo\n", "/open": ""}, before: "chmod 666 /open",
		rc: "copy /from /to\ncopy /open /to", after: "cat /to; stat -c %a /to",
		want: "copy: …its group or others may write to it…\none\ntwo\n600",
	},
	"copy_per_line": {files: files{"/lines": "one\ntwo"}, rc: "copy_per_line /lines /last", after: "cat /last", want: "two"},
	"mkdir": {
		before: "ln -s tmp /link; mkdir -m 700 /old",
		rc:     "mkdir /w 02750 system log\nmkdir /w/plain/\nmkdir /old\nmkdir /link", after: "stat -c '%n %a %u:%g' /w /w/plain /old",
		want: "mkdir: the path exists, and is not a folder\n/w 2750 1000:1007\n/w/plain 755 0:1007\n/old 755 0:0",
	},
	"rm":      {before: "mkdir /w; touch /w/a /w/b", rc: "rm /w/a", after: "ls /w", want: "b"},
	"rmdir":   {before: "mkdir -p /w/a /w/b/c", rc: "rmdir /w/a\nrmdir /w/b", after: "ls /w", want: "rmdir: directory not empty\nb"},
	"symlink": {rc: "symlink first /link\nsymlink second /link", after: "readlink /link", want: "symlink: file exists\nfirst"},
	"write": {
		before: "ln -s f /link", rc: "write /f \"two words\"\nwrite /link through", after: "cat /f; echo .; stat -c %a /f",
		want: "write: the path is a symlink, which is not followed\ntwo words.\n600",
	},
	"wait": {
		files: files{"/late": "#!/bin/sh\nuntil initkit status | grep -q 'wait /ready'; do :; done; echo made >/made; mv /made /ready\n"},
		rc:    "exec_background -- /late\nwait /ready 100\ncopy /ready /seen\nwait /never 0.05", after: "cat /seen",
		want: "wait: it did not appear within 50ms\nmade",
	},
	"hostname":   {rc: "hostname box", after: "cat /proc/sys/kernel/hostname", want: "box"},
	"domainname": {rc: "domainname lab", after: "cat /proc/sys/kernel/domainname", want: "lab"},
	"ifup": {
		// The sandbox comes with it up. The flags are SIOCSIFFLAGS.
		before: `perl -e 'socket(S, 2, 2, 0); ioctl(S, 0x8914, $r = pack("a16 s x22", "lo", 0)) or die $!'; cat /sys/class/net/lo/flags`,
		rc:     "ifup lo\nifup eth9", after: "cat /sys/class/net/lo/flags",
		want: "0x8\nifup: there is no network interface \"eth9\"\n0x9",
	},
	"chdir": {
		before: "mkdir -p /w/sub",
		rc:     "chdir /w\nchdir sub\nchdir /absent\nwrite f text\nchmod 0640 f\nexec -- /bin/sh -c \"pwd >/cwd\"\non later\nwrite g text",
		after:  "readlink /proc/$(daemon supervisord)/cwd; kill -9 $(daemon supervisord); settle; fire later; stat -c '%n %a' /w/sub/*; cat /cwd",
		want:   "chdir: no such file or directory\n/\n/w/sub/f 640\n/w/sub/g 600\n/w/sub",
	},
	"chroot": {
		before: "mkdir -p /jail/in; cp /system/bin/getprop /jail/program",
		rc:     "chroot /jail\nchdir in\nwrite /f text\nchmod 0640 /f\nwrite ../../g text\nmount tmpfs inside /in\nexec -- /program",
		after:  "stat -c '%n %a' /jail/[fg]; mounted /jail/in; readlink /proc/$(daemon supervisord)/root; events service | grep -c 'exec /program: exited'",
		want:   "/jail/f 640\n/jail/g 600\ninside tmpfs …\n/\n1",
	},
	"mount": {
		before: "mkdir /a /b /c; mount -t tmpfs origin /c; touch /c/file",
		rc: `mount tmpfs scratch /a nosuid mode=1 noexec size=64k,mode=0750
			mount none /c /b bind ro
			mount tmpfs scratch /a remount nosuid ro
			mount nonesuch x /a
			mount tmpfs x /absent
			mount ext4 LABEL=absent /a`,
		after: "mounted /a; ls /b; touch /c/new; touch /b/other 2>&1 || true",
		want: `mount: "mode=1" is ignored: it is no flag, and a file system's own options come last
			mount: the kernel has no file system "nonesuch"…
			mount: the mount point /absent: no such file or directory
			mount: the source LABEL=absent: file does not exist
			scratch tmpfs ro,nosuid,…size=64k,mode=750…
			file
			touch: …Read-only file system`,
	},
	"umount": {
		before: "mkdir /a; ln -s a /link; for name in lower middle upper; do mount -t tmpfs $name /a; done",
		rc:     "umount /a\numount /link\numount /system", after: "mounted /a",
		want: "umount: it is not a mount point…\nlower tmpfs …",
	},
	"umount_all": {
		files:  files{"/fstab": "a /a tmpfs defaults defaults\nb /a/b tmpfs defaults defaults\nc /absent tmpfs defaults defaults\n"},
		before: "mkdir /a; mount -t tmpfs a /a; mkdir /a/b; mount -t tmpfs b /a/b; grep -c ' /a' /proc/mounts",
		rc:     "umount_all /fstab", after: "grep -c ' /a' /proc/mounts || true", want: "2\n0",
	},
	"bootchart": {
		before: "fire unasked; mkdir /data/bootchart; fire unasked; ls /data/bootchart; touch /data/bootchart/enabled",
		rc:     "bootchart start\non unasked\nbootchart start\non enough\nbootchart stop",
		// It carries on after a restart.
		after: `kill -9 $(daemon supervisord); settle
			samples() { grep -c '^$' /data/bootchart/proc_ps.log; }
			n=$(samples); until test $(samples) -gt $n; do sleep 0.05; done
			fire enough; test ! -e /dev/.initkit/supervisord/bootchart` + showChart,
		want: chart,
	},
	"bootchart_init": {
		files: files{"/data/bootchart/start": "1000\r\n"}, rc: "bootchart_init",
		after: "echo 1 >/data/bootchart/stop; while test -e /data/bootchart/stop; do sleep 0.05; done" + showChart, want: chart,
	},
}

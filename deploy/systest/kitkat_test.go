package systest

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/initkit/initkit/internal/corpus"
	"github.com/initkit/initkit/internal/rc"
)

// realDevice puts real rc files at the root, and a stand-in at each service's path.
func realDevice(t *testing.T, patterns ...string) files {
	t.Helper()
	root := files{}
	for _, pattern := range patterns {
		names, err := filepath.Glob(corpus.Path(t, "corpus/"+pattern))
		if err != nil || len(names) == 0 {
			t.Fatalf("nothing matches %s: %v", pattern, err)
		}
		for _, name := range names {
			text, err := os.ReadFile(name)
			if err != nil {
				t.Fatal(err)
			}
			root[filepath.Base(name)] = string(text)
			for statement := range rc.Statements(string(text)) {
				if words := statement.Words; len(words) > 2 && words[0] == "service" && words[2] != "/system/bin/sh" {
					root[words[2]] = idle
				}
			}
		}
	}
	return root
}

func TestKitKatBootsOnHammerhead(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	d := device{cmdline: "androidboot.hardware=hammerhead", files: realDevice(t, "aosp-kitkat/init/*", "hammerhead/init/*")}
	// The real one would wait for its partitions. The root is about to be made read-only.
	d.files["fstab.hammerhead"] = "tmpfs /data tmpfs mode=0771 wait\ntmpfs /cache tmpfs defaults wait\n"
	const helpers = `
		pid() { getprop init.svc_debug_pid.$1; }
		running() { initkit status | awk '$2 == "running" && $1 != "logd" { print $1 }' | xargs; }
	`
	const core = "ueventd healthd servicemanager vold"

	t.Run("boot events run in order", func(t *testing.T) {
		t.Parallel()
		d.expect(t, `
			events action | grep -v logd.rc | head -12 | sed 's/:[0-9]*:/:/'
			stat -c '%n %a %u:%g' /data/misc/bluedroid /dev/socket/qmux_radio
			getprop vold.post_fs_data_done; cat /proc/sys/kernel/domainname`, `
			/init.rc: on early-init
			/init.hammerhead.rc: on early-init
			/init.rc: on init
			/init.hammerhead.rc: on init
			/init.hammerhead.usb.rc: on init
			/init.hammerhead.rc: on fs
			/init.rc: on post-fs
			/init.rc: on post-fs-data
			/init.usb.rc: on post-fs-data
			/init.hammerhead.rc: on post-fs-data
			/init.hammerhead.rc: on early-boot
			/init.rc: on boot
			/data/misc/bluedroid 770 1002:3008
			/dev/socket/qmux_radio 2770 1001:1001
			1
			localdomain`)
	})

	t.Run("core, main and late_start run with their ids and sockets", func(t *testing.T) {
		t.Parallel()
		d.expect(t, helpers+`
			running
			for name in vold servicemanager ril-daemon surfaceflinger media keystore qmuxd netmgrd; do
				echo $name $(awk '/^[UG]id/ { print $2 } /^Groups/ { $1 = "+"; print }' /proc/$(pid $name)/status)
			done
			for name in vold netd ril-daemon zygote installd; do
				tr '\0' '\n' </proc/$(pid $name)/environ | sed -n 's/^ANDROID_SOCKET_//p' | sort | while IFS== read variable fd; do
					inode=$(readlink /proc/$(pid $name)/fd/$fd | tr -dc 0-9)
					echo $name $variable $(stat -c '%n %a %u:%g' $(awk -v inode=$inode '$7 == inode { print $8 }' /proc/net/unix))
				done
			done
			tr '\0' '\n' </proc/$(pid zygote)/environ | grep EXTERNAL_STORAGE`,
			core+` netd debuggerd ril-daemon surfaceflinger zygote drm media installd flash_recovery keystore rmt_storage bridgemgrd qmuxd netmgrd sensors irsc_util qseecomd sdcard qcamerasvr bdAddrLoader thermal-engine time_daemon
			vold 0 0 +
			servicemanager 1000 1000 +
			ril-daemon 0 1001 + 1005 1007 2001 3003 9998
			surfaceflinger 1000 1003 + 1026
			media 1013 1005 + 1006 1026 1031 3001 3002 3003 3007
			keystore 1017 1017 + 1026
			qmuxd 1001 1001 + 1002 1005 1021
			netmgrd 0 1001 +
			vold vold /dev/socket/vold 660 0:1009
			netd dnsproxyd /dev/socket/dnsproxyd 660 0:3003
			netd mdns /dev/socket/mdns 660 0:1000
			netd netd /dev/socket/netd 660 0:1000
			ril-daemon rild /dev/socket/rild 660 0:1001
			ril-daemon rild_debug /dev/socket/rild-debug 660 1001:1000
			zygote zygote /dev/socket/zygote 660 0:1000
			installd installd /dev/socket/installd 600 1000:1000
			EXTERNAL_STORAGE=/storage/emulated/legacy`)
	})

	t.Run("killing servicemanager restarts zygote", func(t *testing.T) {
		t.Parallel()
		d.expect(t, helpers+`
			zygote=$(pid zygote) vold=$(pid vold)
			kill -9 $(pid servicemanager)
			test -d /proc/$(changed init.svc_debug_pid.zygote $zygote)
			test ! -d /proc/$zygote
			test $(pid vold) = $vold
			initkit status zygote | grep why | tr -s ' '`,
			"why: restarted by restart zygote at /init.rc:…")
	})

	t.Run("trigger_reset_main stops class main", func(t *testing.T) {
		t.Parallel()
		d.expect(t, helpers+`
			main=$(initkit status | awk '/class_start main/ { print $1 }')
			setprop vold.decrypt trigger_reset_main
			for name in $main; do await init.svc.$name stopped; done
			running
			setprop vold.decrypt trigger_restart_min_framework; settle
			getprop init.svc.zygote`, core+" rmt_storage qseecomd sdcard qcamerasvr time_daemon\nrunning")
	})
}

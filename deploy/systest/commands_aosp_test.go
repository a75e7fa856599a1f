package systest

import (
	"maps"
	"strings"
	"testing"
)

const done = "#!/bin/sh\n"

// aospDevice has the first file at the root, the files that it imports in hw, and the others in /system/etc/init.
func aospDevice(t *testing.T, release, hw string, programs files) device {
	t.Helper()
	root := files{
		// The root is about to be made read-only.
		"/init.board.rc": "on fs\n mount_all /fstab.board",
		"/fstab.board":   "tmpfs /data tmpfs mode=0771 wait\ntmpfs /cache tmpfs defaults wait\n",
	}
	for name, text := range realDevice(t, release+"/init/*") {
		switch {
		case strings.HasPrefix(name, "/"), name == "init.rc":
			root[name] = text
		case strings.HasPrefix(name, "init."):
			root[hw+name] = text
		case !strings.HasPrefix(name, "android.hardware.") && !strings.Contains(name, "rpmb") && !strings.Contains(name, "microdroid"):
			root["/system/etc/init/"+name] = text // Those left out are for particular boards.
		}
	}
	root["/system/build.prop"] = "ro.zygote=zygote64_32\n"
	maps.Copy(root, programs)
	return device{cmdline: "androidboot.hardware=board", files: root}
}

const aospScript = commandShell + `
	events trigger | awk '$2 !~ /:/ { print $2 }' | tr -d , | xargs
	stat -c '%n %a %u:%g' /data/misc /data/system; stat -fc %T /data
`

func TestAOSPOf2016Boots(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	aospDevice(t, "aosp-2016", "/", files{"/system/bin/tzdatacheck": done, "/system/bin/update_verifier": done, "/system/bin/bootstat": done}).
		expect(t, aospScript+"states ueventd healthd logd lmkd zygote zygote_secondary gatekeeperd", `
			early-init init late-init early-fs fs post-fs load_system_props_action late-fs post-fs-data load_persist_props_action firmware_mounts_complete early-boot boot nonencrypted
			/data/misc 1771 1000:9998
			/data/system 775 1000:1000
			tmpfs
			ueventd running
			healthd running
			logd running
			lmkd running
			zygote running
			zygote_secondary running
			gatekeeperd running`)
}

func TestAOSPOf2025Boots(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	aospDevice(t, "aosp-2025", "/system/etc/init/hw/", files{
		"/system/bin/vdc": done, "/system/bin/bootstat": done, "/system/bin/boringssl_self_test32": done, "/system/bin/boringssl_self_test64": done,
		"/apex/com.android.conscrypt/bin/boringssl_self_test32": done, "/apex/com.android.conscrypt/bin/boringssl_self_test64": done,
		// The boot waits for these two, whose rc files are in other repositories.
		"/system/etc/init/others.rc": "service apexd /system/bin/setprop apexd.status activated\n oneshot\n disabled\n" +
			"service odsign /bin/sh -c \"setprop odsign.key.done 1; setprop odsign.verification.done 1\"\n oneshot\n disabled",
	}).expect(t, aospScript+"states ueventd zygote zygote_secondary tombstoned gatekeeperd", `
		early-init init late-init early-fs fs post-fs late-fs post-fs-data load-bpf-programs bpf-progs-loaded zygote-start firmware_mounts_complete early-boot boot nonencrypted load_persist_props_action
		/data/misc 1771 1000:9998
		/data/system 775 1000:1000
		tmpfs
		ueventd running
		zygote running
		zygote_secondary running
		tombstoned running
		gatekeeperd running`)
}

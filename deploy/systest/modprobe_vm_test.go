package systest

import "testing"

func TestVMOnlyAutoloadingAndTheFlagObeyTheBlocklist(t *testing.T) {
	t.Parallel()
	device{flags: []string{"--with", "ueventd"}, files: files{"/vendor/lib/modules/modules.blocklist": "blocklist vfat"}}.inVM(t).expect(t, `
		loaded() { grep -o -e '^vfat' -e '^fat' /proc/modules | sort | xargs echo loaded:; }
		mount -t vfat /dev/null /mnt 2>/dev/null || loaded
		/system/bin/modprobe -b -s vfat 2>/dev/null || logcat -d -v tag -s modprobe | tail -1
		/system/bin/modprobe vfat; loaded
		/system/bin/modprobe -r fs-vfat; loaded`, `
		loaded:
		E/modprobe: module vfat: it is blocked by /vendor/lib/modules/modules.blocklist
		loaded: fat vfat
		loaded:`)
}

package devices

import (
	"os"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/uevent"
)

func TestNodesHaveBothNames(t *testing.T) {
	k := newKernel(t, `
		/dev/net/tun 0660 system vpn
		/dev/input/* 0666 root root
		/dev/input/event* 0640 root input
		mtd@radio 0440 radio radio
		subsystem iio
		    devname sys_name
		    dirname /dev/sensors
		subsystem sound
		    dirname /dev/audio`)
	k.write("/proc/sys/kernel/random/boot_id", "B00T\n")
	k.plug("/devices/virtual/misc/tun", "misc", 1, "DEVNAME=net/tun")
	k.plug("/devices/virtual/mem/null", "mem", 2, "DEVNAME=null", "DEVMODE=0666")
	k.plug("/devices/virtual/input/event0", "input", 3, "DEVNAME=input/event0")
	k.plug("/devices/virtual/misc/log_main", "misc", 4)
	k.plug("/devices/usb1/1-1", "usb", 130)
	k.plug("/devices/usb1/1-1/usbmisc/hiddev0", "usbmisc", 5, "DEVNAME=usb/hiddev0")
	k.plug("/devices/virtual/misc/vfio", "misc", 6, "DEVNAME=vfio/vfio")
	k.plug("/devices/virtual/misc/ashmem", "misc", 7, "DEVNAME=ashmem")
	k.start()
	k.write("/sys/devices/iio:device0/name", "gyro\n")
	k.plug("/devices/iio:device0", "iio", 8, "DEVNAME=iio:device0")
	k.write("/sys/devices/virtual/mtd/mtd3/name", "radio\n")
	k.plug("/devices/virtual/mtd/mtd3", "mtd", 9, "DEVNAME=mtd3")
	k.plug("/devices/virtual/sound/timer", "sound", 10, "DEVNAME=snd/timer")
	k.plug("/devices/virtual/graphics/fb0", "graphics", 11, "DEVNAME=fb0")
	k.expect(`
		tun c1 660 1000:1016
		net/tun c1 660 1000:1016
		null c2 666 0:0
		input/event0 c3 640 0:1004
		log/main c4 600 0:0
		bus/usb/002/003 c130 600 0:0
		usb/hiddev0 c5 600 0:0
		vfio/vfio c6 600 0:0
		ashmem c7 600 0:0
		ashmemB00T c7 600 0:0
		sensors/gyro c8 600 0:0
		iio:device0 c8 600 0:0
		mtd/mtd3 c9 440 1001:1001
		mtd3 c9 440 1001:1001
		audio/snd/timer c10 600 0:0
		snd/timer c10 600 0:0
		graphics/fb0 c11 600 0:0
		fb0 c11 600 0:0`)
	if log := k.logged(); log != "" {
		t.Error(log)
	}
}

func TestADriverSectionAddsANodeWhileTheDriverIsBound(t *testing.T) {
	k := newKernel(t, "driver video\n dirname /dev/video")
	k.plug("/devices/platform/cam", "platform", -1)
	k.link("/sys/devices/platform/cam/uio/uio0/device", "/sys/devices/platform/cam")
	k.plug("/devices/platform/cam/uio/uio0", "uio", 1, "DEVNAME=uio0")
	k.start()
	k.link("/sys/devices/platform/cam/driver", "/sys/bus/platform/drivers/video")
	k.send(uevent.New(uevent.Bind, "/devices/platform/cam", "platform"))
	k.expect("uio0 c1 600 0:0\nvideo/uio0 c1 600 0:0")
	k.must(os.Remove(k.at("/sys/devices/platform/cam/driver")))
	k.send(uevent.New(uevent.Unbind, "/devices/platform/cam", "platform"))
	k.expect("uio0 c1 600 0:0")
}

func TestBlockLinks(t *testing.T) {
	const (
		mmc  = "/devices/platform/soc/a,b.sdhci/mmc0/mmc0:1/block/mmcblk0"
		usb  = "/devices/pci0000:00/0000:00:14.0/usb1/block/sda"
		both = `
			block/platform/soc/a,b.sdhci/by-name/my_data -> /dev/block/mmcblk0p1
			block/platform/soc/a,b.sdhci/mmcblk0 -> /dev/block/mmcblk0
			block/platform/soc/a,b.sdhci/mmcblk0p1 -> /dev/block/mmcblk0p1
			block/pci/pci0000:00/0000:00:14.0/by-name/stick -> /dev/block/sda1
			block/pci/pci0000:00/0000:00:14.0/sda -> /dev/block/sda
			block/pci/pci0000:00/0000:00:14.0/sda1 -> /dev/block/sda1`
		mmcBoots = `
			block/by-name/mmcblk0 -> /dev/block/mmcblk0
			block/by-name/my_data -> /dev/block/mmcblk0p1
			block/mmcblk0p1 b1 660 1000:0`
		always = `
			block/by-partuuid/aa-01 -> /dev/block/mmcblk0p1
			disk/by-partuuid/aa-01 -> /dev/block/mmcblk0p1
			block/mmcblk0 b0 600 0:0
			block/sda b8 600 0:0
			block/sda1 b9 600 0:0`
	)
	for name, c := range map[string]struct {
		properties map[string]string
		want       string
	}{
		"none is named": {nil, both + mmcBoots},
		"a list and a map": {
			map[string]string{"ro.boot.boot_devices": "x, soc/a,b.sdhci", "ro.boot.partition_map": "sda,no;mmcblk0,whole"},
			both + mmcBoots + "\nblock/by-name/whole -> /dev/block/mmcblk0",
		},
		"the stick": {map[string]string{"ro.boot.boot_device": "pci0000:00/0000:00:14.0"}, both + `
			block/by-name/sda -> /dev/block/sda
			block/by-name/stick -> /dev/block/sda1
			block/mmcblk0p1 b1 600 0:0`},
		"by a partition": {
			map[string]string{"ro.boot.boot_part_uuid": "AA-01", "ro.boot.boot_device": "pci0000:00/0000:00:14.0"},
			strings.ReplaceAll(both, "platform/soc/a,b.sdhci", "mmc/soc/a,b.sdhci/mmc0/mmc0:1") + mmcBoots,
		},
	} {
		t.Run(name, func(t *testing.T) {
			k := newKernel(t, "/dev/block/by-name/my_data 0660 system root")
			k.properties = c.properties
			k.start()
			k.plug("/devices/platform/soc/a,b.sdhci", "platform", -1)
			k.plug("/devices/platform/soc/a,b.sdhci/mmc0/mmc0:1", "mmc", -1)
			k.plug("/devices/pci0000:00/0000:00:14.0/usb1", "usb", -1)
			k.plug(mmc, "block", 0)
			k.dev()
			k.plug(mmc+"/mmcblk0p1", "block", 1, "PARTN=1", "PARTNAME=my/data", "PARTUUID=aa-01")
			k.plug(usb, "block", 8)
			k.plug(usb+"/sda1", "block", 9, "PARTN=1", "PARTNAME=stick")
			k.expect(c.want + always)
			for _, devPath := range []string{mmc + "/mmcblk0p1", mmc, usb + "/sda1", usb} {
				k.unplug(devPath)
			}
			k.expect("")
		})
	}
}

func TestOtherKindsOfDisk(t *testing.T) {
	k := newKernel(t, "")
	k.write("/sys/devices/vbd-768/block/xvda/queue/zoned", "host-managed\n")
	k.plug("/devices/vbd-768/block/xvda", "block", 1)
	k.plug("/devices/virtual/block/dm-0", "block", 2)
	k.start()
	for _, name := range []string{"old", "new"} {
		k.write("/sys/devices/virtual/block/dm-0/dm/name", name+"\n")
		k.write("/sys/devices/virtual/block/dm-0/dm/uuid", "u-1\n")
		k.send(uevent.New(uevent.Change, "/devices/virtual/block/dm-0", "block", "MAJOR=240", "MINOR=2"))
		k.expect(`
			block/xvda b1 600 0:0
			block/vbd/768/xvda -> /dev/block/xvda
			block/by-name/xvda -> /dev/block/xvda
			block/by-name/zoned_device -> /dev/block/xvda
			sys/block/by-name/zoned_device -> /sys/class/block/xvda
			block/dm-0 b2 600 0:0
			block/mapper/by-uuid/u-1 -> /dev/block/dm-0
			block/mapper/` + name + ` -> /dev/block/dm-0`)
	}
}

func TestTheFirstKeepsANameAndTheNextInheritsIt(t *testing.T) {
	k := newKernel(t, "")
	k.start()
	k.plug("/devices/virtual/block/b", "block", 1, "PARTUUID=same")
	k.plug("/devices/virtual/block/a", "block", 2, "PARTUUID=same")
	k.expect("block/a b2 600 0:0\nblock/b b1 600 0:0\nblock/by-partuuid/same -> /dev/block/b\ndisk/by-partuuid/same -> /dev/block/b")
	if list := k.m.List(); len(list[0].Links) != 0 || len(list[1].Links) != 2 {
		t.Errorf("the list is %+v", list)
	}
	k.unplug("/devices/virtual/block/b")
	k.expect("block/a b2 600 0:0\nblock/by-partuuid/same -> /dev/block/a\ndisk/by-partuuid/same -> /dev/block/a")
}

func TestNoNameReachesOutsideDevOrReplacesAFile(t *testing.T) {
	k := newKernel(t, "/dev/* 0666 root root\nsubsystem x\n devname sys_name")
	k.write("/outside/file", "")
	k.write("/dev/socket/api", "")
	k.link("/dev/door", "/outside")
	k.start()
	for minor, name := range []string{"../outside/a", "a/../../outside/b", "/outside/c", "door/d", "door/file", "door", "socket/api", ".initkit/e", "f\x1b[2J", "\xff"} {
		devPath := "/devices/x" + string(rune('0'+minor))
		k.write("/sys"+devPath+"/name", name)
		k.plug(devPath, "x", minor, "DEVNAME="+name)
	}
	k.plug("/devices/vbd-1/sda1", "block", 20, "PARTNAME=..", "PARTUUID=..")
	k.plug("/devices/keyboard", "input", -1, "NAME=\"a\nMAJOR=240\nMINOR=20\nDEVNAME=made-up\"")
	k.send(uevent.New(uevent.Add, "/devices/../../outside", "x", "MAJOR=240", "MINOR=1"))
	const want = `
		door -> ../outside
		socket/api
		block/sda1 b20 666 0:0
		block/vbd/1/sda1 -> /dev/block/sda1`
	k.expect(want)
	k.start()
	k.expect(want)
	for devPath := range k.plugged {
		k.unplug(devPath)
	}
	k.expect("door -> ../outside\nsocket/api")
	if entries, _ := os.ReadDir(k.at("outside")); len(entries) != 1 {
		t.Errorf("outside is %v", entries)
	}
	for _, file := range []string{"/outside/file", "/dev/socket/api"} {
		if info, err := os.Stat(k.at(file)); err != nil || info.Mode()&0o022 != 0 {
			t.Errorf("%s: %v, %v", file, info, err)
		}
	}
	for _, want := range []string{`/devices/x0: refusing the name "/dev/../outside/a"`, "cannot set up /dev/socket/api: the name is taken", "not a plain path"} {
		if !strings.Contains(k.logged(), want) {
			t.Errorf("the log lacks %q:\n%s", want, k.logged())
		}
	}
}

func TestEverySysRuleThatMatchesIsApplied(t *testing.T) {
	k := newKernel(t, `
		/sys/devices/platform/* a 0600 root root
		/sys/class/leds/red a 0640 system radio
		/sys/bus/leds/devices/r* sub/b 0660 root root
		/sys/class/*/red c 0600 root root
		/sys/devices/*/red absent 0600 root root
		/sys/devices/*/red late 0600 root root`)
	const dir = "/sys/devices/platform/red/"
	for _, name := range []string{"a", "sub/b", "c"} {
		k.write(dir+name, "")
		k.must(os.Chmod(k.at(dir+name), 0o644))
	}
	k.plug("/devices/platform/red", "leds", -1)
	k.start()
	k.write(dir+"late", "")
	k.send(uevent.New(uevent.Bind, "/devices/platform/red", "leds"))
	k.expect("")
	for name, want := range map[string]os.FileMode{"a": 0o640, "sub/b": 0o660, "c": 0o644, "late": 0o600} {
		if info, err := os.Stat(k.at(dir + name)); err != nil || info.Mode() != want {
			t.Errorf("%s: %v, %v", name, info.Mode(), err)
		}
	}
	if log := k.logged(); log != "" {
		t.Error(log)
	}
}

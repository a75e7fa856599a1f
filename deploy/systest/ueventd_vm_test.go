package systest

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"

	"github.com/initkit/initkit/internal/kmod"
)

// gptDisk writes a disk with one partition, "my data", whose UUID is gptUUID.
func gptDisk(t *testing.T) string {
	t.Helper()
	const sector, sectors = 512, 16384
	le, image := binary.LittleEndian, make([]byte, sector*sectors)
	copy(image[450:], "\xee\x00\x00\x00\x01\x00\x00\x00\xff\xff\xff\xff")
	copy(image[510:], "\x55\xaa")
	header, table := image[sector:][:92], image[2*sector:][:128*128]
	copy(table, "any type will do0123456789abcdef")
	le.PutUint64(table[32:], 2048)
	le.PutUint64(table[40:], 14335)
	copy(table[56:], "m\x00y\x00 \x00d\x00a\x00t\x00a")
	copy(header, "EFI PART\x00\x00\x01\x00\x5c")
	for offset, value := range map[int]uint32{24: 1, 32: sectors - 1, 40: 34, 48: sectors - 34, 72: 2, 80: 128, 84: 128, 88: crc32.ChecksumIEEE(table)} {
		le.PutUint32(header[offset:], value)
	}
	le.PutUint32(header[16:], crc32.ChecksumIEEE(header))
	path := filepath.Join(t.TempDir(), "disk")
	check(t, os.WriteFile(path, image, 0o644))
	return path
}

const gptUUID = "33323130-3534-3736-3839-616263646566"

// compareWithSysfs defines "compare", which prints each difference between /dev and sysfs.
const compareWithSysfs = `
	compare() {
		find /dev -path /dev/pts -prune -o \( -type b -o -type c \) -print | xargs stat -c '%F %t %T %n' >/tmp/nodes
		while read -r kind _ _ major minor _; do echo "${kind%acter}/$((0x$major)):$((0x$minor))"; done </tmp/nodes | sort -u >/tmp/have
		(cd /sys/dev; echo */* | tr ' ' '\n' | sort) | diff - /tmp/have || true
		for dir in /dev /dev/block; do
			(cd /sys/class/block; echo * | tr ' ' '\n' | sort) >/tmp/want
			sed -n "s|^block.* $dir/\([^/]*\)$|\1|p" /tmp/nodes | sort | diff /tmp/want - || true
		done
		for link in $(find /dev/block /dev/disk -type l); do [ -e $link ] || echo $link dangles; done
		echo compared
	}
`

func TestVMDevFollowsTheKernel(t *testing.T) {
	for _, kind := range []string{"devtmpfs", "tmpfs"} {
		t.Run(kind, func(t *testing.T) {
			d := device{
				flags: []string{"--profile", "minimal", "--with", "ueventd"},
				rc:    "on init\n copy /proc/modules /tmp/modules-at-init\n device /dev/loop* 0640 shell log\n device /dev/hw_random 0440 root system",
				files: files{
					"/vendor/etc/ueventd.rc": `
						uevent_socket_rcvbuf_size 64K
						/dev/block/by-name/my_data 0640 system radio
						/dev/block/zram* 0660 root system
						/sys/class/block/zram* disksize 0664 system system`,
					"/on-tmpfs": "#!/bin/sh\nmount -t tmpfs -o mode=0755 tmpfs /dev\nexec /.initkit/initkit-vm\n",
				},
			}
			d.cmdline = mayHang
			if kind == "tmpfs" {
				d.cmdline += " rdinit=/on-tmpfs"
			}
			c := d.inVM(t, "-device i6300esb -device virtio-rng-pci -device pcie-root-port,id=bay,chassis=1").converse(t, restartUeventd+compareWithSysfs+`
				awk '$2 == "/dev" { print $3 }' /proc/mounts
				grep -oE '^(i6300esb|virtio_pci|virtio_rng|virtio_blk) ' /tmp/modules-at-init | sort
				stat -c '%n %a' /dev/watchdog /dev/hwrng /dev/hw_random /dev/full

				mkfifo /tmp/events
				initkit devices watch --subsystem block >/tmp/events 2>&1 &
				exec 3</tmp/events
				next() { read -r line <&3; echo "$line"; }
				next; next; next
				initkit devices /dev/block/by-name/my_data
				stat -Lc '%n %a %u:%g' /dev/vda1 /dev/block/vda1 /dev/block/vda /dev/disk/by-partuuid/*

				chmod 0 /dev/vda1
				initkit devices trigger /sys/class/block/vda1
				next; stat -c %a /dev/vda1
				mke2fs /dev/vda1 >/dev/null
				mount -t ext4 /dev/block/by-name/my_data /mnt
				umount /mnt
				echo unplug; next; next
				find /dev -name 'vda*' -o -name my_data -o -name '*-*-*-*-*'

				kill -9 $(daemon ueventd); next; next
				/system/bin/modprobe zram num_devices=3
				next | cut -d' ' -f1,2; kill $!
				initkit devices settle
				churn() { echo $1 >/sys/class/zram-control/hot_remove; echo $2 >/sys/class/zram-control/hot_remove; read -r _ </sys/class/zram-control/hot_add; }
				kill -STOP $(daemon ueventd)
				for i in $(seq 1000); do echo change >/sys/class/mem/null/uevent; done
				churn 0 1; /system/bin/modprobe loop max_loop=1
				kill -CONT $(daemon ueventd)
				initkit devices settle
				initkit devices status | grep overflows
				compare; echo /dev/block/[lz]*
				stat -c '%n %a %u:%g' /dev/zram0 /sys/block/zram0/disksize

				restart_ueventd churn 0 2
				compare; echo /dev/block/[lz]*
				stat -c '%n %a %u:%g' /dev/zram0 /dev/block/loop0`)
			c.await("initkit: watching")
			c.qmp("blockdev-add", fmt.Sprintf(`{"driver":"file","node-name":"image","filename":%q}`, gptDisk(t)))
			c.qmp("device_add", `{"driver":"virtio-blk-pci","id":"disk","bus":"bay","drive":"image"}`)
			c.await("unplug")
			c.qmp("device_del", `{"id":"disk"}`)
			r := c.finish()
			r.expect(t, 0, kind+`
				i6300esb
				virtio_pci
				virtio_rng
				/dev/watchdog 600
				/dev/hwrng 440
				/dev/hw_random 440
				/dev/full 666
				initkit: watching
				add block /devices/pci0000:00/…/block/vda /dev/block/vda /dev/vda
				add block /devices/pci0000:00/…/block/vda/vda1 /dev/block/vda1 /dev/vda1
				devpath:    /devices/pci0000:00/…/vda1
				subsystem:  block
				number:     b …:1
				node:       /dev/block/vda1
				node:       /dev/vda1
				link:       /dev/block/pci/pci0000:00/0000:00:…/vda1
				link:       /dev/block/pci/pci0000:00/0000:00:…/by-name/my_data
				link:       /dev/block/by-name/my_data
				link:       /dev/block/by-partuuid/`+gptUUID+`
				link:       /dev/disk/by-partuuid/`+gptUUID+`
				mode:       0640
				owner:      1000:1001
				rule:       /vendor/etc/ueventd.rc:3: /dev/block/by-name/my_data
				/dev/vda1 640 1000:1001
				/dev/block/vda1 640 1000:1001
				/dev/block/vda 600 0:0
				/dev/disk/by-partuuid/`+gptUUID+` 640 1000:1001
				add block …/vda1 /dev/block/vda1 /dev/vda1
				640
				unplug
				remove block …/vda1 /dev/block/vda1 /dev/vda1
				remove block …/vda /dev/block/vda /dev/vda
				initkit: ueventd was restarted; the events of the time between are not shown
				initkit: watching
				add block
				overflows:  …
				compared
				/dev/block/loop0 /dev/block/zram0 /dev/block/zram2
				/dev/zram0 660 0:1000
				/sys/block/zram0/disksize 664 1000:1000
				compared
				/dev/block/loop0 /dev/block/zram0
				/dev/zram0 660 0:1000
				/dev/block/loop0 640 2000:1007`)
			r.logged(t, "ueventd: the kernel dropped uevents…; reading sysfs again")
			if matches("overflows: +", "0", "\n", r.stdout) || matches("ueventd: .*", "cannot", "", r.stderr) {
				t.Errorf("stdout:\n%s\nstderr:\n%s", r.stdout, r.stderr)
			}
		})
	}
}

// repacked returns one of the kernel's modules in another format.
func repacked[W io.WriteCloser](t *testing.T, name string, pack func(io.Writer) (W, error)) string {
	t.Helper()
	_, dir := kernel(t)
	modules, err := kmod.Read(dir).Resolve(name)
	check(t, err)
	data, err := os.ReadFile(modules[0].Path)
	check(t, err)
	var plain io.Reader = bytes.NewReader(data)
	if strings.HasSuffix(modules[0].Path, ".xz") {
		plain, err = xz.NewReader(plain)
		check(t, err)
	}
	var out strings.Builder
	w, err := pack(&out)
	check(t, err)
	_, err = io.Copy(w, plain)
	check(t, errors.Join(err, w.Close()))
	return out.String()
}

func TestVMFirmwareAndModules(t *testing.T) {
	r := device{
		flags:   []string{"--profile", "minimal", "--with", "ueventd", "--module", "test_firmware"},
		cmdline: "loop.max_part=3",
		files: files{
			"/vendor/etc/ueventd.rc":         "external_firmware_handler /devices/*/chosen system radio /vendor/bin/choose",
			"/vendor/bin/choose":             "#!/bin/sh\necho \"$FIRMWARE.$(id -u).$(id -g)\"\n",
			"/vendor/firmware/big":           strings.Repeat("0123456789", 30_000),
			"/odm/firmware/chosen.1000.1001": "from the handler\n",
			"/secret":                        "x",

			"/vendor/lib/modules/modules.dep":       "nls_cp737.ko.gz: nls_cp775.ko.xz\nnls_cp775.ko.xz:\nnls_cp850.ko.zst:\njunk.ko:\n",
			"/vendor/lib/modules/modules.softdep":   "softdep nls_cp737 post: nls_cp850\n",
			"/vendor/lib/modules/modules.alias":     "alias virtio:d00000004v* nls_cp737\n",
			"/vendor/lib/modules/modules.blocklist": "blocklist i6300esb\n",
			"/vendor/lib/modules/modules.options":   "options loop max_loop=2\n",
			"/vendor/lib/modules/junk.ko":           strings.Repeat("junk", 100),
			"/vendor/lib/modules/nls_cp737.ko.gz":   repacked(t, "nls_cp737", func(w io.Writer) (*gzip.Writer, error) { return gzip.NewWriter(w), nil }),
			"/vendor/lib/modules/nls_cp775.ko.xz":   repacked(t, "nls_cp775", xz.NewWriter),
			"/vendor/lib/modules/nls_cp850.ko.zst":  repacked(t, "nls_cp850", func(w io.Writer) (*zstd.Encoder, error) { return zstd.NewWriter(w) }),
			bootList(t):                             "test_firmware.ko\nloop\nmistyped\n",
		},
	}.inVM(t, "-device i6300esb -device virtio-rng-pci").expect(t, restartUeventd+`
		initkit devices status | grep -oE 'nls_.*850|i6300esb|virtio_rng'
		cat /sys/module/loop/parameters/max_loop /sys/module/loop/parameters/max_part
		/system/bin/modprobe -r nls_cp850
		/system/bin/modprobe -abv nls_cp737 junk i6300esb 2>&1 || echo $?

		echo 1 >/proc/sys/kernel/firmware_config/force_sysfs_fallback
		request() { printf $1 >/sys/class/misc/test_firmware/trigger_request; }
		request big; cmp /dev/test_firmware /vendor/firmware/big
		request chosen; cat /dev/test_firmware
		while [ -e /dev/.booting ]; do sleep 0.1; done
		request absent 2>/dev/null || echo refused
		request ../../secret 2>/dev/null || echo refused

		touch /dev/.booting
		request late & waiting=$!
		until initkit devices status | grep awaited; do :; done
		restart_ueventd sh -c 'echo came late >/vendor/firmware/late'
		wait $waiting; cat /dev/test_firmware`, `
		nls_cp775 nls_cp737 nls_cp850
		virtio_rng
		2
		3
		loaded nls_cp850
		modprobe: load module /vendor/lib/modules/junk.ko: exec format error (it is not a module for this kernel)
		modprobe: module i6300esb: it is blocked by /vendor/lib/modules/modules.blocklist
		1
		from the handler
		refused
		refused
		awaited firmware:  late
		came late`)
	r.logged(t, "ueventd: mistyped: no module has that name or alias", `ueventd: firmware "absent" for …: "absent" is in none of: /etc/firmware `)
}

// bootList returns the device's path of modules.load.
func bootList(t *testing.T) string {
	t.Helper()
	_, dir := kernel(t)
	dir, err := filepath.EvalSymlinks(dir)
	check(t, err)
	return "/lib/modules/" + filepath.Base(dir) + "/modules.load"
}

package mounts

import (
	"bytes"
	"encoding/binary"
	"io"
	"os"

	"golang.org/x/sys/unix"
)

// head is the first bytes of a device.
type head []byte

const (
	// superblocksEnd is past the superblocks that are read, and extEnd past that of ext.
	superblocksEnd = btrfsSuper + 4096
	extEnd         = 2048
	// blankSize is past those of every common file system.
	blankSize = 1 << 20

	extMagic        = 1024 + 56
	extState        = 1024 + 58
	extIncompatible = 1024 + 96

	f2fsMagic  = "\x10\x20\xf5\xf2"
	erofsMagic = "\xe2\xe1\xf5\xe0"
	btrfsSuper = 0x10000
	btrfsMagic = "_BHRfS_M"
)

// readHead returns less if the device is shorter, or cannot be read.
func readHead(device string, size int) head {
	// O_NONBLOCK, or a drive would close its tray and wait for a disc.
	file, err := os.OpenFile(device, os.O_RDONLY|unix.O_NONBLOCK|unix.O_NOCTTY, 0)
	if err != nil {
		return nil
	}
	defer file.Close()
	data := make([]byte, size)
	n, _ := io.ReadFull(file, data)
	return data[:n]
}

func (h head) has(offset int, magic string) bool {
	return len(h) > offset && bytes.HasPrefix(h[offset:], []byte(magic))
}

func (h head) isExt() bool { return len(h) >= extEnd && h.has(extMagic, "\x53\xef") }

// uncleanExt reports whether it is an ext file system that has errors, or was not unmounted.
func (h head) uncleanExt() bool {
	const clean, needsRecovery = 1, 4
	return h.isExt() && (binary.LittleEndian.Uint16(h[extState:]) != clean || h[extIncompatible]&needsRecovery != 0)
}

// blank reports whether it is erased. A head that was cut short may hide something.
func (h head) blank() bool {
	return len(h) == blankSize && (h[0] == 0 || h[0] == 0xff) && bytes.Count(h, h[:1]) == len(h)
}

const bootSector = "FAT, NTFS or a partition table"

// signatures are of what must not be taken for something else.
var signatures = []struct {
	name   string
	offset int
	magic  string
}{
	{"ext", extMagic, "\x53\xef"}, {"f2fs", 1024, f2fsMagic}, {"erofs", 1024, erofsMagic},
	{"squashfs", 0, "hsqs"}, {"xfs", 0, "XFSB"}, {"btrfs", btrfsSuper + 0x40, btrfsMagic}, {"LUKS", 0, "LUKS\xba\xbe"},
	{bootSector, 510, "\x55\xaa"},
}

// contents names the file system, if it knows it.
func (h head) contents() string {
	for _, s := range signatures {
		if h.has(s.offset, s.magic) {
			return s.name
		}
	}
	return ""
}

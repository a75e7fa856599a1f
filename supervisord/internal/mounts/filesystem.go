package mounts

import (
	"encoding/binary"
	"fmt"
	"os"
	"strings"
	"unicode/utf16"
)

// fileSystem is what a superblock says. The kind is its type for the kernel, and the UUID is as blkid prints it.
type fileSystem struct{ kind, uuid, label string }

// fileSystem returns the zero value for one that it does not know.
func (h head) fileSystem() fileSystem {
	const super = 1024 // Where most have their superblock.
	switch {
	case h.has(os.Getpagesize()-len(swapMagic), swapMagic):
		return fileSystem{"swap", h.uuid(super + 12), h.text(super+28, 16)}
	case h.isExt():
		return fileSystem{"ext4", h.uuid(super + 104), h.text(super+120, 16)}
	case h.has(super, f2fsMagic):
		return fileSystem{"f2fs", h.uuid(super + 108), h.wideText(super+124, 1024)}
	case h.has(super, erofsMagic):
		return fileSystem{"erofs", h.uuid(super + 48), h.text(super+64, 16)}
	case h.has(0, "XFSB"):
		return fileSystem{"xfs", h.uuid(32), h.text(108, 12)}
	case h.has(btrfsSuper+0x40, btrfsMagic):
		return fileSystem{"btrfs", h.uuid(btrfsSuper + 0x20), h.text(btrfsSuper+0x12b, 256)}
	case h.has(0, "hsqs"):
		return fileSystem{kind: "squashfs"}
	case h.has(3, "EXFAT   "):
		return fileSystem{kind: "exfat", uuid: h.serial(100)}
	case h.has(82, "FAT32   "):
		return fileSystem{"vfat", h.serial(67), strings.TrimRight(h.text(71, 11), " ")}
	case h.has(54, "FAT1"):
		return fileSystem{"vfat", h.serial(39), strings.TrimRight(h.text(43, 11), " ")}
	}
	return fileSystem{}
}

// field returns zeros for what lies beyond the head.
func (h head) field(offset, size int) []byte {
	field := make([]byte, size)
	copy(field, h[min(offset, len(h)):])
	return field
}

func (h head) uuid(offset int) string {
	id := h.field(offset, 16)
	return fmt.Sprintf("%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:])
}

// serial is what FAT has in place of a UUID.
func (h head) serial(offset int) string {
	n := binary.LittleEndian.Uint32(h.field(offset, 4))
	return fmt.Sprintf("%04X-%04X", n>>16, n&0xffff)
}

func (h head) text(offset, size int) string {
	text, _, _ := strings.Cut(string(h.field(offset, size)), "\x00")
	return text
}

func (h head) wideText(offset, size int) string {
	units := make([]uint16, size/2)
	_, _ = binary.Decode(h.field(offset, size), binary.LittleEndian, units) // The sizes agree.
	text, _, _ := strings.Cut(string(utf16.Decode(units)), "\x00")
	return text
}

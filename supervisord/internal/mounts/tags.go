package mounts

import (
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/fstab"
	"github.com/initkit/initkit/internal/parttable"
)

const blockDir = "/sys/class/block"

// tagged returns the node of the first disk or partition that has a label or a UUID. It needs no ueventd.
func tagged(tag fstab.Tag, value string) string {
	devices, _ := os.ReadDir(blockDir) // Absent without sysfs.
	for _, entry := range devices {
		device := blockDevice(entry.Name())
		if device.node() != "" && device.has(tag, value) {
			return device.node()
		}
	}
	return ""
}

// blockDevice is a name in blockDir.
type blockDevice string

func (d blockDevice) node() string { return node("/dev/block/" + string(d)) }

func (d blockDevice) attribute(name string) string {
	text, _ := os.ReadFile(path.Join(blockDir, string(d), name)) // A disk lacks a partition's files.
	return strings.TrimSpace(string(text))
}

func (d blockDevice) number(name string) uint64 {
	n, _ := strconv.ParseUint(d.attribute(name), 10, 64) // As above.
	return n
}

func (d blockDevice) has(tag fstab.Tag, value string) bool {
	switch tag {
	case fstab.Label:
		return readHead(d.node(), superblocksEnd).fileSystem().label == value
	case fstab.UUID:
		return strings.EqualFold(readHead(d.node(), superblocksEnd).fileSystem().uuid, value)
	case fstab.PartLabel:
		return slices.Contains(strings.Split(d.attribute("uevent"), "\n"), "PARTNAME="+value)
	case fstab.PartUUID:
		return strings.EqualFold(d.partUUID(), value)
	}
	return false
}

func (d blockDevice) partUUID() string {
	folder, err := filepath.EvalSymlinks(path.Join(blockDir, string(d)))
	if err != nil || d.number("partition") == 0 {
		return ""
	}
	disk := blockDevice(path.Base(path.Dir(folder)))
	file, err := os.OpenFile(disk.node(), os.O_RDONLY|unix.O_NONBLOCK, 0)
	if err != nil {
		return ""
	}
	defer file.Close()
	return parttable.UUID(file, parttable.Partition{
		Number: uint32(d.number("partition")), Start: d.number("start"), SectorSize: disk.number("queue/logical_block_size"),
	})
}

// Package parttable reads a partition's UUID from its disk, since the kernel puts
// it in events only from Linux 6.13 on.
package parttable

import (
	"encoding/binary"
	"fmt"
	"io"
)

// kernelSector is the unit of sysfs, whatever the disk's own.
const kernelSector = 512

// Partition is what the kernel knows of a partition.
type Partition struct {
	Number     uint32
	Start      uint64 // In sectors of 512 bytes.
	SectorSize uint64 // The disk's logical one.
}

// UUID returns the partition's PARTUUID as the kernel spells it. It is empty if
// the disk has no GPT or MBR that accounts for the partition.
func UUID(disk io.ReaderAt, p Partition) string {
	mbr := read(disk, 0, kernelSector)
	if mbr == nil || string(mbr[510:]) != "\x55\xaa" || p.Number == 0 || p.SectorSize < kernelSector {
		return ""
	}
	const table, rowSize, protective = 446, 16, 0xee
	for row := range 4 {
		if mbr[table+row*rowSize+4] == protective {
			return fromGPT(disk, p)
		}
	}
	// Logical partitions, from 5 on, are not in this sector.
	if p.Number <= 4 && !p.startsAt(uint64(binary.LittleEndian.Uint32(mbr[table+(p.Number-1)*rowSize+8:]))) {
		return ""
	}
	return fmt.Sprintf("%08x-%02x", binary.LittleEndian.Uint32(mbr[440:]), p.Number)
}

func fromGPT(disk io.ReaderAt, p Partition) string {
	le := binary.LittleEndian
	header := read(disk, p.SectorSize, 92)
	if header == nil || string(header[:8]) != "EFI PART" || p.Number > le.Uint32(header[80:]) {
		return ""
	}
	row := read(disk, le.Uint64(header[72:])*p.SectorSize+uint64(p.Number-1)*uint64(le.Uint32(header[84:])), 48)
	if row == nil || !p.startsAt(le.Uint64(row[32:])) {
		return ""
	}
	id := row[16:32]
	return fmt.Sprintf("%08x-%04x-%04x-%x-%x", le.Uint32(id), le.Uint16(id[4:]), le.Uint16(id[6:]), id[8:10], id[10:])
}

// startsAt guards against a table that has changed since the kernel read it.
func (p Partition) startsAt(sector uint64) bool { return sector*p.SectorSize == p.Start*kernelSector }

func read(disk io.ReaderAt, offset uint64, size int) []byte {
	data := make([]byte, size)
	if n, _ := disk.ReadAt(data, int64(offset)); n < size {
		return nil
	}
	return data
}

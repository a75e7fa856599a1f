package sysprop

import (
	"cmp"
	"encoding/binary"
	"errors"
	"runtime"
	"strings"
	"sync/atomic"
)

// An area is a header and a trie with one level for each part of a name. Links
// count from the end of the header.
const (
	headerSerial  = 4
	headerMagic   = 8
	headerVersion = 12
	headerSize    = 128
	areaMagic     = 0x504f5250
	areaVersion   = 0xfc6ed0ab

	nodeRecord   = 4
	nodeLeft     = 8
	nodeRight    = 12
	nodeChildren = 16
	nodeSize     = 20

	backupOffset = nodeSize
	valueSize    = MaxValueLen + 1

	recordValue    = 4
	recordLongLink = 60
	recordSize     = recordValue + valueSize

	serialDirty = 1
	serialLong  = 1 << 16
)

// area is the data that follows the header. The zero value is empty.
type area struct{ mapping }

func checkArea(m mapping) error {
	switch {
	case len(m) < headerSize+backupOffset+valueSize || m.load(headerMagic) != areaMagic:
		return errors.New("it is not a property area")
	case m.load(headerVersion) != areaVersion:
		return errors.New("it is a property area of an unknown version")
	}
	return nil
}

// follow returns where a node's link leads, or 0. Allocation only appends, so
// a link that leads backwards is damage, and following it could loop.
func (a area) follow(node, field, size uint32) uint32 {
	if link := a.load(node + field); link > node && a.has(link, size) {
		return link
	}
	return 0
}

func (a area) find(name string) (record, bool) {
	var node uint32
	for rest, more := name, true; more; {
		var part string
		part, rest, more = strings.Cut(rest, ".")
		for field := uint32(nodeChildren); field != 0; {
			if node = a.follow(node, field, nodeSize); node == 0 {
				return record{}, false
			}
			order := cmp.Compare(uint32(len(part)), a.load(node))
			if order == 0 {
				order = strings.Compare(part, a.text(node+nodeSize))
			}
			field = [...]uint32{nodeLeft, 0, nodeRight}[order+1]
		}
	}
	return a.recordOf(node)
}

func (a area) recordOf(node uint32) (record, bool) {
	offset := a.follow(node, nodeRecord, recordSize)
	return record{a, offset}, offset != 0
}

func (a area) records(yield func(record) bool) {
	// In a damaged file many links may lead to one node.
	budget := len(a.mapping) / nodeSize
	for stack := []uint32{0}; len(stack) > 0 && budget > 0; budget-- {
		node := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if r, ok := a.recordOf(node); ok && !yield(r) {
			return
		}
		for _, field := range [...]uint32{nodeLeft, nodeRight, nodeChildren} {
			if next := a.follow(node, field, nodeSize); next != 0 {
				stack = append(stack, next)
			}
		}
	}
}

// hasBackup reports whether the writer keeps the old value readable during an
// update. Before Android 11 the first node lay where the backup is now.
func (a area) hasBackup() bool { return a.load(nodeChildren) >= backupOffset+valueSize }

// record is one property. It never moves and is never removed.
type record struct {
	area   area
	offset uint32
}

func (r record) name() string { return r.area.text(r.offset + recordSize) }

func (r record) serial() *uint32 { return r.area.word(r.offset) }

// read returns the value, and returns known itself if that is the value.
func (r record) read(known string) string {
	var buf [valueSize]byte
	for patience := 1 << 16; ; {
		serial := atomic.LoadUint32(r.serial())
		// In a property that can change, this bit is a part of the counter.
		if serial&serialLong != 0 && strings.HasPrefix(r.name(), "ro.") {
			if known != "" {
				return known
			}
			return strings.Clone(r.area.text(r.offset + r.area.load(r.offset+recordLongLink)))
		}
		from := r.offset + recordValue
		if serial&serialDirty != 0 {
			if r.area.hasBackup() {
				from = backupOffset
			} else if patience--; patience > 0 { // A copy stays dirty for ever.
				runtime.Gosched()
				continue
			}
		}
		// Go has no fence. Atomic loads keep the copy ahead of the second look
		// at the serial on processors that reorder reads.
		size := min(serial>>24, MaxValueLen)
		for i := uint32(0); i < size; i += 4 {
			binary.NativeEndian.PutUint32(buf[i:], atomic.LoadUint32(r.area.word(from+i)))
		}
		if atomic.LoadUint32(r.serial()) != serial {
			continue
		}
		if string(buf[:size]) == known {
			return known
		}
		return string(buf[:size])
	}
}

package area

import (
	"encoding/binary"
	"sync/atomic"

	"github.com/initkit/initkit/proto/sysprop"
)

// Write sets a property and wakes those who wait. The caller has checked the
// name and value, and called [Slot.Reserve].
func (d *Dir) Write(s Slot, value string) {
	if record := s.record(); record != 0 {
		s.area.update(record, value)
	} else {
		s.add(value)
	}
	d.announce()
}

func (d *Dir) announce() {
	serial := word(d.serial.file, headerSerial)
	atomic.AddUint32(serial, 1)
	wake(serial)
}

// Settle tidies up after a writer that may have been killed while it wrote this
// slot. An update that it had not finished is undone, and waiters whom it had
// not yet woken are woken.
func (d *Dir) Settle(s Slot) {
	record, data := s.record(), s.area.data
	if record == 0 {
		return
	}
	if serial := *word(data, record); serial&serialDirty != 0 {
		s.area.finish(record, string(data[backup:][:serial>>24]))
	}
	wake(word(data, record))
	d.announce()
}

// add writes each piece whole before it stores the link to it.
func (s Slot) add(value string) {
	a, link, nodes := s.area, s.link, 0
	for part := range s.missingParts {
		node := a.allocate(nodeSize + textSize(part))
		*word(a.data, node) = uint32(len(part))
		copy(a.data[node+nodeSize:], part)
		atomic.StoreUint32(word(a.data, link), uint32(node))
		link, nodes = node+nodeChildren, nodes+1
	}
	if nodes > 0 {
		link += nodeRecord - nodeChildren
	}

	record := a.allocate(recordSize + textSize(s.name))
	copy(a.data[record+recordSize:], s.name)
	var flags uint32
	if len(value) > sysprop.MaxValueLen {
		long := a.allocate(textSize(value))
		copy(a.data[long:], value)
		*word(a.data, record+recordLongLink) = uint32(long - record)
		value, flags = longPlaceholder, serialLong
	}
	copy(a.data[record+recordValue:], value)
	*word(a.data, record) = uint32(len(value))<<24 | flags
	atomic.StoreUint32(word(a.data, link), uint32(record))
}

// update sends readers to a backup of the old value while it writes the new.
func (a *Area) update(record int, value string) {
	serial := word(a.data, record)
	a.store(backup, string(a.data[record+recordValue:][:*serial>>24]))
	atomic.StoreUint32(serial, *serial|serialDirty)
	a.finish(record, value)
}

func (a *Area) finish(record int, value string) {
	serial := word(a.data, record)
	a.store(record+recordValue, value)
	atomic.StoreUint32(serial, uint32(len(value))<<24|(*serial+1)&serialCounter)
	wake(serial)
}

// store writes a value and its NUL. Go has no fence, so it uses atomic stores,
// which no processor moves across those of the serial.
func (a *Area) store(offset int, value string) {
	var buf [sysprop.MaxValueLen + 1]byte
	size := textSize(value)
	copy(buf[:size], a.data[offset:])
	buf[copy(buf[:], value)] = 0
	for i := 0; i < size; i += 4 {
		atomic.StoreUint32(word(a.data, offset+i), binary.NativeEndian.Uint32(buf[i:]))
	}
}

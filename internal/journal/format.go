package journal

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
)

// The file, with integers in little-endian order:
//
//	file   = "initkit\n" version:u32 frame...
//	frame  = length:u32 ^length:u32 crc32:u32 change...
//	change = 'p' string string | 'd' string
//	string = length:uvarint bytes
//
// The length is stored twice so that a damaged one is not taken for a frame
// that a kill cut short.
const (
	magic       = "initkit\n"
	frameHeader = 12
	opPut       = 'p'
	opDelete    = 'd'
)

// Batch collects changes that are committed together. The zero value is empty.
type Batch struct {
	buf []byte
}

// Put sets a record.
func (b *Batch) Put(key Key, value []byte) {
	b.begin(opPut, key)
	b.buf = append(binary.AppendUvarint(b.buf, uint64(len(value))), value...)
}

// Delete removes a record, if it exists.
func (b *Batch) Delete(key Key) { b.begin(opDelete, key) }

// Empty reports whether the batch has no changes.
func (b *Batch) Empty() bool { return len(b.buf) <= frameHeader }

// Reset empties the batch for another use.
func (b *Batch) Reset() {
	const usual = 16 << 10 // The room for a larger one, such as a boot's, is not kept.
	if b.buf = b.buf[:0]; cap(b.buf) > usual {
		b.buf = nil
	}
}

func (b *Batch) reserveHeader() {
	if len(b.buf) == 0 {
		b.buf = append(b.buf, make([]byte, frameHeader)...)
	}
}

func (b *Batch) begin(op byte, key Key) {
	b.reserveHeader()
	b.buf = append(binary.AppendUvarint(append(b.buf, op), uint64(len(key))), key...)
}

func (b *Batch) frame() []byte {
	b.reserveHeader()
	changes := b.buf[frameHeader:]
	binary.LittleEndian.PutUint32(b.buf, uint32(len(changes)))
	binary.LittleEndian.PutUint32(b.buf[4:], ^uint32(len(changes)))
	binary.LittleEndian.PutUint32(b.buf[8:], crc32.ChecksumIEEE(changes))
	return b.buf
}

// size is no less than that of a frame with all records.
func (r Records) size() int {
	size := frameHeader
	for key, value := range r {
		size += 1 + 2*binary.MaxVarintLen32 + len(key) + len(value)
	}
	return size
}

func batchOf(records Records) *Batch {
	b := Batch{make([]byte, 0, records.size())} // To grow it would leave several times as much garbage.
	for key, value := range records {
		b.Put(key, value)
	}
	return &b
}

func header(version Version) []byte {
	return binary.LittleEndian.AppendUint32([]byte(magic), uint32(version))
}

// decode returns the state, and the size of the file up to its last whole frame.
func decode(data []byte, version Version) (Records, int, error) {
	size := len(magic) + 4
	if len(data) == 0 {
		return nil, 0, errors.New("it is empty, as when its file system was full")
	}
	if len(data) < size || !bytes.HasPrefix(data, []byte(magic)) {
		return nil, 0, errors.New("it is not a state file")
	}
	if found := Version(binary.LittleEndian.Uint32(data[len(magic):])); found != version {
		return nil, 0, fmt.Errorf("it has version %d, and this program reads version %d", found, version)
	}
	records := make(Records, countFirst(data[size:]))
	for rest := data[size:]; len(rest) >= frameHeader; rest = data[size:] {
		length := binary.LittleEndian.Uint32(rest)
		if binary.LittleEndian.Uint32(rest[4:]) != ^length {
			return nil, 0, fmt.Errorf("bad frame length at byte %d", size)
		}
		if uint64(length) > uint64(len(rest)-frameHeader) {
			break
		}
		changes := rest[frameHeader:][:length]
		if crc32.ChecksumIEEE(changes) != binary.LittleEndian.Uint32(rest[8:]) || !records.apply(changes) {
			return nil, 0, fmt.Errorf("damaged frame at byte %d", size)
		}
		size += frameHeader + len(changes)
	}
	return records, size, nil
}

func (r Records) apply(changes []byte) bool {
	for len(changes) > 0 {
		op := changes[0]
		key, rest, ok := cutString(changes[1:])
		switch {
		case ok && op == opDelete:
			delete(r, Key(key))
		case ok && op == opPut:
			if r[Key(key)], rest, ok = cutString(rest); !ok {
				return false
			}
		default:
			return false
		}
		changes = rest
	}
	return true
}

func cutString(data []byte) (text, rest []byte, ok bool) {
	length, n := binary.Uvarint(data)
	if n <= 0 || length > uint64(len(data)-n) {
		return nil, nil, false
	}
	return data[n:][:length:length], data[n:][length:], true
}

// countFirst returns about how many changes the first frame has, which is the
// state as it was last compacted. A map that has to grow to that is slow.
func countFirst(frames []byte) (count int) {
	if len(frames) < frameHeader {
		return 0
	}
	length := min(uint64(binary.LittleEndian.Uint32(frames)), uint64(len(frames)-frameHeader))
	for rest := frames[frameHeader:][:length]; len(rest) > 0 && rest[0] == opPut; count++ {
		_, rest, _ = cutString(rest[1:]) // After damage nothing is left.
		_, rest, _ = cutString(rest)
	}
	return count
}

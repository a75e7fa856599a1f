// Package area writes Android's shared property files. Other processes read
// them at the same time and take no lock, so the order of stores matters here.
// Nothing in the package is safe for concurrent use.
package area

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"strings"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/proto/sysprop"
)

// An area is a header and a trie with one level for each part of a name. Links
// count from the end of the header.
const (
	headerUsed, headerSerial, headerSize = 0, 4, 128
	magic, version                       = 0x504f5250, 0xfc6ed0ab

	nodeRecord, nodeLeft, nodeRight, nodeChildren, nodeSize = 4, 8, 12, 16, 20

	recordValue, recordLongLink, recordSize = 4, 60, 96

	backup    = nodeSize // After the root node.
	firstFree = backup + sysprop.MaxValueLen + 1

	serialDirty   = 1
	serialLong    = 1 << 16
	serialCounter = 1<<24 - 1

	// longPlaceholder is what Android's oldest call returns for a long value.
	longPlaceholder = "Must use __system_property_read_callback() to read"
)

// ErrFull means that an area has no room for another name.
var ErrFull = errors.New("the property area is full")

// Area is one mapped file.
type Area struct {
	path   string
	file   []byte
	data   []byte // What follows the header.
	backed int    // How much of the file is known to have memory behind it.
}

func emptyHeader() []byte {
	var header []byte
	for _, word := range []uint32{firstFree, 0, magic, version} {
		header = binary.NativeEndian.AppendUint32(header, word)
	}
	return header
}

func openArea(path string) (*Area, error) {
	file, err := openForWriting(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() < MinSize || info.Size() > MaxSize {
		return nil, fmt.Errorf("%s is not a property area: it has %d bytes", path, info.Size())
	}
	mapped, err := unix.Mmap(int(file.Fd()), 0, int(info.Size()), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return nil, fmt.Errorf("map %s: %w", path, err)
	}
	if !bytes.Equal(mapped[8:16], emptyHeader()[8:]) {
		return nil, errors.Join(fmt.Errorf("%s is not a property area", path), unix.Munmap(mapped))
	}
	return &Area{path: path, file: mapped, data: mapped[headerSize:]}, nil
}

// openForWriting also works for an owner who cannot override the file's mode,
// such as root in a container without CAP_DAC_OVERRIDE.
func openForWriting(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|unix.O_NOFOLLOW, 0)
	if errors.Is(err, os.ErrPermission) && os.Chmod(path, fileMode|0o200) == nil {
		file, err = os.OpenFile(path, os.O_RDWR|unix.O_NOFOLLOW, 0)
		_ = os.Chmod(path, fileMode) // Readers accept either mode.
	}
	return file, err
}

func word(memory []byte, offset int) *uint32 { return (*uint32)(unsafe.Pointer(&memory[offset])) }

func wake(word *uint32) {
	const futexWake = 1 // The shared kind.
	_, _, _ = unix.RawSyscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(word)), futexWake, math.MaxInt32, 0, 0, 0)
}

// Size returns the size of the file.
func (a *Area) Size() int { return len(a.file) }

// Used returns how many bytes of the file are taken.
func (a *Area) Used() int { return headerSize + int(*word(a.file, headerUsed)) }

// Slot is the place of one name in an area. It is valid until the next
// [Dir.Write] of another name.
type Slot struct {
	area    *Area
	name    string
	link    int    // The link to the record, or to the first missing node.
	missing string // The parts of the name that have no node.
}

// Find returns where name is, or would go.
func (a *Area) Find(name string) Slot {
	node := 0
	for rest := name; rest != ""; {
		part, after, _ := strings.Cut(rest, ".")
		for field := nodeChildren; field != 0; {
			link := node + field
			if node = int(*word(a.data, link)); node == 0 {
				return Slot{a, name, link, rest}
			}
			// Siblings are ordered by length first.
			order := cmp.Compare(len(part), int(*word(a.data, node)))
			if order == 0 {
				order = strings.Compare(part, unsafe.String(&a.data[node+nodeSize], len(part)))
			}
			field = [...]int{nodeLeft, 0, nodeRight}[order+1]
		}
		rest = after
	}
	return Slot{a, name, node + nodeRecord, ""}
}

// Value returns the property's value, and whether the area has it.
func (s Slot) Value() (value string, exists bool) {
	record := s.record()
	if record == 0 {
		return "", false
	}
	data := s.area.data
	start := record + recordValue
	if *word(data, record)&serialLong != 0 {
		start = record + int(*word(data, record+recordLongLink))
	}
	text, _, _ := bytes.Cut(data[start:], []byte{0})
	return string(text), true
}

func (s Slot) record() int { return int(*word(s.area.data, s.link)) }

// textSize is the room for a string, its NUL and the padding.
func textSize(s string) int { return (len(s) + 4) &^ 3 }

// Cost returns how many bytes a write of value would take, which is 0 for a
// name that is there.
func (s Slot) Cost(value string) int {
	if s.record() != 0 {
		return 0
	}
	cost := s.nameCost()
	if len(value) > sysprop.MaxValueLen {
		cost += textSize(value)
	}
	return cost
}

// MostCost returns what a name with a short value takes if it shares no node with another.
func MostCost(name string) int { return Slot{name: name, missing: name}.nameCost() }

func (s Slot) nameCost() int {
	cost := recordSize + textSize(s.name)
	for part := range s.missingParts {
		cost += nodeSize + textSize(part)
	}
	return cost
}

func (s Slot) missingParts(yield func(string) bool) {
	if s.missing != "" {
		strings.SplitSeq(s.missing, ".")(yield)
	}
}

// Reserve makes sure that a write of value cannot fail.
func (s Slot) Reserve(value string) error {
	a := s.area
	end := a.Used() + s.Cost(value)
	if end > a.Size() {
		return ErrFull
	}
	if end <= a.backed {
		return nil
	}
	// The file is sparse, and touching a hole in a full tmpfs raises SIGBUS.
	file, err := openForWriting(a.path)
	if err != nil {
		return err
	}
	defer file.Close()
	page := os.Getpagesize()
	end = min((end+page-1)/page*page, a.Size())
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		err = unix.Fallocate(int(file.Fd()), 0, int64(a.backed), int64(end-a.backed))
	}
	if err != nil && !errors.Is(err, unix.EOPNOTSUPP) {
		return fmt.Errorf("grow %s: %w", a.path, err)
	}
	a.backed = end
	return nil
}

// allocate counts the bytes as used before they are written, so what lies
// beyond the count is zero even after a kill.
func (a *Area) allocate(size int) int {
	return int(atomic.AddUint32(word(a.file, headerUsed), uint32(size))) - size
}

package spawn

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/proc"
)

const (
	// Places is how many launches a [Slot] knows of at once.
	Places = 256
	// The file is the places, and then the seal. The first releases wrote no seal, after one place or all.
	placeSize = int(unsafe.Sizeof(Place{}))
	tableSize = Places * placeSize
	seal      = "initkit pids 1\n"
	// highestPID is the kernel's limit.
	highestPID = 1 << 22
)

// Slot is a mapped file that holds the caller's numbers for its launches, and the pid
// that the kernel gave each. So it can have no checksum. Any goroutine may use it.
type Slot struct {
	places *[Places]Place

	mu   sync.Mutex
	free []*Place
}

// Place is one launch in a [Slot], with the layout of the file.
type Place struct {
	launch atomic.Uint64
	pid    int32
	zero   int32
}

// PID returns 0 until the launch has forked.
func (p *Place) PID() proc.PID { return proc.PID(atomic.LoadInt32(&p.pid)) }

// CheckSlot returns why the file at path cannot tell which launches have forked.
func CheckSlot(path string) error {
	data, err := os.ReadFile(path)
	if err == nil && !isSlot(data) {
		err = fmt.Errorf("%s is damaged, or of another version", path)
	}
	return err
}

func isSlot(data []byte) bool {
	// A kill can cut the first write short, between its pages.
	if size := len(data); size != placeSize && size != tableSize && (size != tableSize+len(seal) || !strings.HasSuffix(string(data), seal)) {
		return false
	}
	var places [Places]Place
	copy(unsafe.Slice((*byte)(unsafe.Pointer(&places)), tableSize), data)
	for i := range places {
		if p := &places[i]; p.zero != 0 || p.pid < 0 || p.pid > highestPID {
			return false
		}
	}
	return true
}

// OpenSlot maps the file at path. One that fails [CheckSlot] is made afresh.
func OpenSlot(path string) (*Slot, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := os.ReadFile(path)
	if err == nil && !isSlot(data) {
		data, err = nil, file.Truncate(0)
	}
	// Written, not truncated, because a store to a hole in a full tmpfs is a SIGBUS.
	if err == nil && len(data) <= tableSize {
		_, err = file.WriteAt(append(make([]byte, tableSize-len(data)), seal...), int64(len(data)))
	}
	// With /dev full, the places alone will do.
	if err != nil && (len(data) != tableSize || !errors.Is(err, unix.ENOSPC)) {
		return nil, err
	}
	memory, err := unix.Mmap(int(file.Fd()), 0, tableSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return nil, fmt.Errorf("map %s: %w", path, err)
	}
	s := &Slot{places: (*[Places]Place)(unsafe.Pointer(&memory[0]))}
	for i := range s.places {
		s.free = append(s.free, &s.places[i])
	}
	return s, nil
}

// Take returns a place for a launch that has not forked yet, or nil if all are taken. It
// forgets a launch that was released, or a predecessor's. A number that has forked is never given again.
func (s *Slot) Take(launch uint64) *Place {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.free) == 0 {
		return nil
	}
	p := s.free[len(s.free)-1]
	s.free = s.free[:len(s.free)-1]
	atomic.StoreInt32(&p.pid, 0)
	p.launch.Store(launch)
	return p
}

// Release lets Take use a place again.
func (s *Slot) Release(p *Place) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.free = append(s.free, p)
}

// Forked returns the pid of a launch, or 0 if it has not forked.
func (s *Slot) Forked(launch uint64) proc.PID {
	// One that a predecessor prepared and did not fork is here twice.
	for i := range s.places {
		if p := &s.places[i]; p.launch.Load() == launch && p.PID() != 0 {
			return p.PID()
		}
	}
	return 0
}

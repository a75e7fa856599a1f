package spawn

import (
	"fmt"
	"os"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/proc"
)

// Remembered is how many launches a [Slot] knows of.
const Remembered = 256

// Slot is a mapped file that holds the caller's numbers for its latest launches,
// and the pid that the kernel gave each. One goroutine launches, and any may ask.
type Slot struct {
	entries *[Remembered]entry
	current int
}

// entry has the layout of the file. A file with fewer is filled up.
type entry struct {
	launch atomic.Uint64
	pid    int32
	_      int32
}

// OpenSlot maps the file at path, and creates it if need be.
func OpenSlot(path string) (*Slot, error) {
	const size = Remembered * int64(unsafe.Sizeof(entry{}))
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	// Written, not truncated, because a store to a hole in a full tmpfs is a SIGBUS.
	if err == nil && info.Size() < size {
		_, err = file.Write(make([]byte, size-info.Size()))
	}
	if err != nil {
		return nil, err
	}
	memory, err := unix.Mmap(int(file.Fd()), 0, int(size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return nil, fmt.Errorf("map %s: %w", path, err)
	}
	return &Slot{entries: (*[Remembered]entry)(unsafe.Pointer(&memory[0]))}, nil
}

func (s *Slot) pid() *int32 { return &s.entries[s.current].pid }

// Prepare makes room for a launch that has not forked yet, by forgetting an earlier
// one. A number that has forked is never given again.
func (s *Slot) Prepare(launch uint64) {
	s.current = (s.current + 1) % Remembered
	atomic.StoreInt32(s.pid(), 0)
	s.entries[s.current].launch.Store(launch)
}

// Forked returns the pid of a launch, or 0 if it has not forked.
func (s *Slot) Forked(launch uint64) proc.PID {
	// One that a predecessor prepared and did not fork is here twice.
	for i := range s.entries {
		if e := &s.entries[i]; e.launch.Load() == launch && atomic.LoadInt32(&e.pid) != 0 {
			return proc.PID(atomic.LoadInt32(&e.pid))
		}
	}
	return 0
}

// ForkedSince reports whether pid belongs to this launch or to one with a higher number.
func (s *Slot) ForkedSince(launch uint64, pid proc.PID) bool {
	for i := range s.entries {
		if e := &s.entries[i]; atomic.LoadInt32(&e.pid) == int32(pid) && e.launch.Load() >= launch {
			return true
		}
	}
	return false
}

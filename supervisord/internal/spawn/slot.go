package spawn

import (
	"fmt"
	"os"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/proc"
)

// Slot is a mapped file that holds the caller's number for its latest launch,
// and the pid that the kernel gave that launch.
type Slot struct {
	memory []byte
}

const slotSize = 16

// OpenSlot maps the file at path, and creates it if need be.
func OpenSlot(path string) (*Slot, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	// Written, not truncated, because a store to a hole in a full tmpfs is a SIGBUS.
	if err == nil && info.Size() < slotSize {
		_, err = file.Write(make([]byte, slotSize))
	}
	if err != nil {
		return nil, err
	}
	memory, err := unix.Mmap(int(file.Fd()), 0, slotSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return nil, fmt.Errorf("map %s: %w", path, err)
	}
	return &Slot{memory}, nil
}

func (s *Slot) launch() *uint64 { return (*uint64)(unsafe.Pointer(&s.memory[0])) }

func (s *Slot) pid() *int32 { return (*int32)(unsafe.Pointer(&s.memory[8])) }

// Prepare gives the slot to a launch that has not forked yet.
func (s *Slot) Prepare(launch uint64) {
	atomic.StoreInt32(s.pid(), 0)
	atomic.StoreUint64(s.launch(), launch)
}

// Forked returns the pid of a launch, or 0 if it has not forked.
func (s *Slot) Forked(launch uint64) proc.PID {
	if atomic.LoadUint64(s.launch()) != launch {
		return 0
	}
	return proc.PID(atomic.LoadInt32(s.pid()))
}

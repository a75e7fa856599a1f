package sysprop

import (
	"context"
	"math"
	"runtime"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Handle reads one property without looking up its name each time. It is safe
// for concurrent use.
type Handle struct {
	reader *Reader
	name   string
	last   atomic.Pointer[reading] // Nil until the property is found.
	missed atomic.Uint64           // One more than the global serial at which it was last not found.
}

type reading struct {
	record record
	value  string
}

// Handle returns a handle for a property, which need not be set yet.
func (r *Reader) Handle(name string) *Handle { return &Handle{reader: r, name: name} }

// Get returns the value, which is empty if the property is not set.
func (h *Handle) Get() string {
	value, _ := h.Lookup()
	return value
}

// Lookup returns the value and whether the property is set.
func (h *Handle) Lookup() (value string, ok bool) {
	if last := h.last.Load(); last != nil {
		return h.read(last, false), true
	}
	serial := uint64(atomic.LoadUint32(h.reader.maps.serial())) + 1
	runtime.KeepAlive(h.reader)
	if h.missed.Load() == serial {
		return "", false
	}
	shortages := h.reader.maps.shortages.Load()
	found, ok := h.reader.find(h.name)
	if !ok {
		if h.reader.maps.shortages.Load() == shortages {
			h.missed.Store(serial)
		}
		return "", false
	}
	return h.read(&reading{record: found}, true), true
}

func (h *Handle) read(last *reading, first bool) string {
	value := last.record.read(last.value)
	runtime.KeepAlive(h.reader)
	if first || value != last.value {
		h.last.Store(&reading{last.record, value})
	}
	return value
}

// Wait blocks until the property is set to a value for which accept returns
// true, and returns that value. The present value counts. If ctx ends first,
// the error is ctx.Err().
//
// Wait sleeps in the kernel and occupies a thread. It sees the latest value,
// so it can miss one that is quickly replaced.
func (r *Reader) Wait(ctx context.Context, name string, accept func(value string) bool) (string, error) {
	defer runtime.KeepAlive(r)
	h := r.Handle(name)
	for {
		// Sample the serial before the value, so that no change falls between.
		word := r.maps.serial()
		if last := h.last.Load(); last != nil {
			word = last.record.serial()
		}
		seen := atomic.LoadUint32(word)
		if value, ok := h.Lookup(); ok && accept(value) {
			return value, nil
		}
		if err := sleep(ctx, word, seen); err != nil {
			return "", err
		}
	}
}

// The shared kind of futex, since the writer is another process.
const (
	futexWait = 0
	futexWake = 1
)

func futex(word *uint32, op, arg uintptr) unix.Errno {
	_, _, errno := unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(word)), op, arg, 0, 0, 0)
	return errno
}

// sleep returns when word may differ from seen, or ctx has ended.
func sleep(ctx context.Context, word *uint32, seen uint32) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	awake := make(chan struct{})
	defer close(awake)
	defer context.AfterFunc(ctx, func() {
		// A reader cannot change the word, so a wake that comes just before the
		// sleep is lost. Repeat it until it has worked; other waiters look
		// again and go back to sleep.
		for {
			_ = futex(word, futexWake, math.MaxInt32)
			select {
			case <-awake:
				return
			case <-time.After(time.Millisecond):
			}
		}
	})()
	if errno := futex(word, futexWait, uintptr(seen)); errno != 0 && errno != unix.EAGAIN && errno != unix.EINTR {
		return errno
	}
	return nil
}

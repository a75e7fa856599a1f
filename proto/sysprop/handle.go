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

// reading is a value that the property has had.
type reading struct {
	// own and global are the serials of the property and of the whole area. The
	// first alone would repeat after 8 million sets; the second changes too late.
	own, global *uint32
	// confirmed is what they were, just before this was last found to be the value.
	confirmed atomic.Uint64
	value     string
	record    record
}

func serials(own, global *uint32) uint64 {
	return uint64(atomic.LoadUint32(global))<<32 | uint64(atomic.LoadUint32(own))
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
	last := h.last.Load()
	switch {
	case last == nil:
		return h.search()
	case serials(last.own, last.global) != last.confirmed.Load():
		return h.read(last.record, last), true
	}
	runtime.KeepAlive(h)
	return last.value, true
}

func (h *Handle) search() (value string, ok bool) {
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
	return h.read(found, nil), true
}

// read takes the value from the area. last is the previous reading, if there is one.
func (h *Handle) read(r record, last *reading) string {
	defer runtime.KeepAlive(h)
	own, global := r.serial(), h.reader.maps.serial()
	before := serials(own, global)
	var known string
	if last != nil {
		known = last.value
	}
	value := r.read(known)
	if last != nil && value == known {
		last.confirmed.Store(before)
		return value
	}
	next := &reading{own: own, global: global, value: value, record: r}
	next.confirmed.Store(before)
	h.last.Store(next)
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
			word = last.own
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

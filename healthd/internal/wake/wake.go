// Package wake holds the kernel's two reasons for a new reading: a uevent, and a
// timer that runs on in suspend.
package wake

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/uevent"
)

// ueventBuffer can be small, since an overflow costs only one more reading.
const ueventBuffer = 64 << 10

// OnUevents calls poke for each event of a power supply, until ctx ends. If the
// socket fails before that, failed is told.
func OnUevents(ctx context.Context, poke func(), failed func(error)) {
	listener, err := uevent.Listen(ueventBuffer)
	if err != nil {
		failed(err)
		return
	}
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	go func() {
		for {
			switch event, err := listener.Receive(); {
			case event.Subsystem == "power_supply", errors.Is(err, uevent.ErrOverflow):
				poke()
			case err != nil:
				if ctx.Err() == nil {
					failed(err)
				}
				return
			}
		}
	}()
}

// Timer counts time in suspend, which Go's own timers do not.
type Timer struct {
	fd int
}

// NewTimer returns a stopped timer that calls poke, and lasts as long as the
// process. An alarm ends a suspend; any other timer fires on resume.
func NewTimer(alarm bool, poke func()) (Timer, error) {
	clock := unix.CLOCK_BOOTTIME
	if alarm {
		clock = unix.CLOCK_BOOTTIME_ALARM
	}
	fd, err := unix.TimerfdCreate(clock, unix.TFD_CLOEXEC|unix.TFD_NONBLOCK)
	if err != nil {
		return Timer{-1}, fmt.Errorf("create a timer: %w", err)
	}
	go func() {
		file, count := os.NewFile(uintptr(fd), "timer"), make([]byte, 8)
		for {
			if _, err := file.Read(count); err != nil {
				return
			}
			poke()
		}
	}()
	return Timer{fd}, nil
}

// Set makes the timer fire once, after d; or never, for 0.
func (t Timer) Set(d time.Duration) {
	// It fails only for a timer that could not be created, which has been reported.
	_ = unix.TimerfdSettime(t.fd, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(int64(d))}, nil)
}

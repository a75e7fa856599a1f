package feeder

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/initkit/initkit/watchdogd/internal/device"
	"github.com/initkit/initkit/watchdogd/internal/policy"
)

const s = time.Second

// board is a machine on a fake clock: a watchdog that behaves as the kernel's
// core does, a supervisord, and the watchdogd under test, with its default timing.
type board struct {
	t         *testing.T
	began     time.Time
	statePath string
	*Feeder
	cancel func()
	ended  chan struct{}

	mu      sync.Mutex
	changed chan struct{}
	world
	running     bool
	timeout     time.Duration
	countdown   *time.Timer
	resetAt     time.Duration
	feeds, asks int
	log, note   string
}

// world is what a test may change.
type world struct {
	absent, busy, nowayout bool
	// grant is the driver's answer to a timeout; 0 refuses it.
	grant  func(time.Duration) time.Duration
	frozen bool
	answer policy.System
}

func onBoard(t *testing.T, w world, test func(*board)) {
	t.Helper()
	statePath := filepath.Join(t.TempDir(), "state")
	synctest.Test(t, func(t *testing.T) {
		b := &board{t: t, began: time.Now(), statePath: statePath, changed: make(chan struct{}), world: w, timeout: 5 * s}
		b.start()
		defer b.kill()
		test(b)
	})
}

func (b *board) now() time.Duration { return time.Since(b.began) }

// locked runs f, and lets whatever waits look again.
func (b *board) locked(f func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	f()
	close(b.changed)
	b.changed = make(chan struct{})
}

func (b *board) until(ctx context.Context, holds func() bool) error {
	for ctx.Err() == nil {
		b.mu.Lock()
		ok, changed := holds(), b.changed
		b.mu.Unlock()
		if ok {
			return nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

func (b *board) start() {
	b.Feeder = New(Config{
		Timing:    policy.Timing{Interval: 10 * s, Margin: 10 * s, Shutdown: 120 * s},
		StatePath: b.statePath,
		Now:       b.now,
		Logf:      func(format string, args ...any) { b.locked(func() { b.log += fmt.Sprintf(format+"\n", args...) }) },
		Note:      func(text string) { b.locked(func() { b.note = text }) },
		Await:     func(ctx context.Context) error { return b.until(ctx, func() bool { return !b.absent }) },
		Open:      b.open,
		Ask: func(ctx context.Context, withServices bool) (system policy.System, err error) {
			err = b.until(ctx, func() bool {
				if !b.frozen {
					b.asks++
					if system.ShuttingDown = b.answer.ShuttingDown; withServices {
						system.Active = maps.Clone(b.answer.Active)
					}
				}
				return !b.frozen
			})
			return system, err
		},
	})
	ctx, cancel := context.WithCancel(b.t.Context())
	b.cancel, b.ended = cancel, make(chan struct{})
	go func() { b.Run(ctx); close(b.ended) }()
	synctest.Wait()
}

// terminate is SIGTERM. The kernel feeds once more when it closes the device.
func (b *board) terminate() {
	b.cancel()
	<-b.ended
	b.locked(b.ping)
}

// kill is SIGKILL: nothing that the feeder does from here on has any effect.
func (b *board) kill() {
	b.Feeder.mu.Lock()
	b.dog, b.saved.Disarmed = nil, true
	b.Feeder.mu.Unlock()
	b.terminate()
}

func (b *board) ping() {
	if b.countdown != nil {
		b.countdown.Stop()
	}
	if b.running && b.resetAt == 0 {
		b.countdown = time.AfterFunc(b.timeout, func() { b.locked(func() { b.resetAt = b.now() }) })
	}
}

func (b *board) open() (d Driver, err error) {
	b.locked(func() {
		switch {
		case b.absent:
			err = fs.ErrNotExist
		case b.busy:
			err = syscall.EBUSY
		default:
			b.running = true
			b.ping()
		}
	})
	return driver{b}, err
}

type driver struct{ *board }

func (driver) Info() device.Info                 { return device.Info{Identity: "fake"} }
func (driver) TimeLeft() (time.Duration, error)  { return 0, syscall.EOPNOTSUPP }
func (d driver) Timeout() (time.Duration, error) { return d.timeout, nil }
func (d driver) Close()                          { d.locked(d.ping) }

func (d driver) Feed() (err error) {
	d.locked(func() {
		if d.absent {
			d.running, err = false, syscall.ENODEV
		}
		d.feeds++
		d.ping()
	})
	return err
}

func (d driver) SetTimeout(want time.Duration) (time.Duration, error) {
	if d.grant != nil {
		if want = d.grant(want); want == 0 {
			return 0, syscall.EINVAL
		}
	}
	d.locked(func() { d.timeout = want; d.ping() })
	return want, nil
}

func (d driver) Stop() error {
	if d.nowayout {
		return errors.New("nowayout")
	}
	d.locked(func() { d.running = false; d.ping() })
	return nil
}

// at lets the clock run to a time since the boot.
func (b *board) at(when time.Duration) {
	b.locked(func() {}) // The fake clock does not order what the test has read before what a timer will write.
	time.Sleep(when - b.now())
	synctest.Wait()
}

// resets checks when the machine resets, if left alone for an hour; 0 is never.
func (b *board) resets(want time.Duration) {
	b.t.Helper()
	if b.at(b.now() + time.Hour); b.resetAt != want {
		b.t.Fatalf("reset at %v, want %v; the log:\n%s", b.resetAt, want, b.log)
	}
}

func (b *board) logged(want ...string) {
	b.t.Helper()
	if want := strings.Join(append(want, ""), "\n"); b.log != want {
		b.t.Errorf("logged:\n%swant:\n%s", b.log, want)
	}
}

func (b *board) must(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
	synctest.Wait()
}

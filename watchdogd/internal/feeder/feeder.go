// Package feeder feeds the watchdog while the system is alive.
//
// Each round asks supervisord, judges the clients, and only then feeds. An answer
// that is late makes the feeding late, so whatever comes back within the margin
// costs nothing; the hardware's countdown is the only deadline.
package feeder

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/watchdogd/internal/device"
	"github.com/initkit/initkit/watchdogd/internal/policy"
)

const (
	// retry is the pace while something is wrong, and no event tells of its end.
	retry = time.Second
	// silent is the objection to a supervisord that is slow.
	silent = "supervisord does not answer"
)

// ErrNotOurs is an error of Config.Open after which there is no use in trying again.
var ErrNotOurs = errors.New("is left alone")

// Driver is an open watchdog; see [device.Device].
type Driver interface {
	Info() device.Info
	Feed() error
	SetTimeout(time.Duration) (time.Duration, error)
	Timeout() (time.Duration, error)
	TimeLeft() (time.Duration, error)
	Stop() error
	Close()
}

// Config is the feeder's world.
type Config struct {
	Timing    policy.Timing
	StatePath string
	Now       func() time.Duration
	Logf      console.Logf
	// Await returns once the device's node exists.
	Await func(context.Context) error
	Open  func() (Driver, error)
	// Ask waits for supervisord's main loop. It fails only when the context ends.
	Ask func(ctx context.Context, withServices bool) (policy.System, error)
	// Note is told each new objection, and "" when there is none again. It must not block.
	Note func(objection string)
}

const stateVersion journal.Version = 1

// saved is what a successor needs.
type saved struct {
	Clients  policy.Clients
	Disarmed bool `json:",omitempty"`
	// ResetAt is when the countdown ends, while there is an objection.
	ResetAt time.Duration `json:",omitempty"`
	// BootStatus is kept because some drivers report it only once.
	BootStatus int `json:",omitempty"`
}

// Feeder is the running daemon. It is safe for concurrent use.
type Feeder struct {
	config Config
	wake   chan struct{}

	mu    sync.Mutex
	store journal.Value[saved]
	saved saved
	// system is supervisord's latest answer.
	system    policy.System
	dog       *watchdog // Nil while the device is not open.
	waiting   string    // Why it is not.
	objection string
}

// New carries on from the saved state.
func New(config Config) *Feeder {
	f := &Feeder{config: config, wake: make(chan struct{}, 1), waiting: noDevice}
	f.store = journal.Value[saved]{Path: config.StatePath, Version: stateVersion, Report: config.Logf.Report}
	f.saved = f.store.Load()
	found := f.saved.Clients
	f.saved.Clients = policy.Clients{}
	for _, name := range found.Names() {
		if err := f.saved.Clients.Register(name, found[name]); err != nil {
			config.Logf("leaving out the saved client %.100q: %v", name, err)
		}
	}
	return f
}

// Run feeds until ctx ends, and leaves the watchdog armed.
func (f *Feeder) Run(ctx context.Context) {
	for ctx.Err() == nil {
		var due <-chan time.Time
		if pause, again := f.round(ctx); again {
			due = time.After(pause)
		}
		select {
		case <-ctx.Done():
		case <-f.wake:
		case <-due:
		}
	}
	f.leave()
}

// round returns the time until the next one, if there is to be one unasked.
func (f *Feeder) round(ctx context.Context) (pause time.Duration, again bool) {
	f.mu.Lock()
	disarmed, open := f.saved.Disarmed, f.dog != nil
	f.mu.Unlock()
	if disarmed {
		return 0, false
	}
	if !open {
		// Where inotify fails, trying to open the device does as well, only later.
		_ = f.config.Await(ctx)
	}
	// To open the device feeds it, so that too waits for an answer.
	if err := f.ask(ctx); err != nil {
		return 0, false
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.saved.Disarmed {
		return 0, false
	}
	if err := f.open(); err != nil {
		return retry, !errors.Is(err, ErrNotOurs)
	}
	return f.judge(), true
}

// ask objects once half of the margin has passed, which leaves time to say why.
func (f *Feeder) ask(ctx context.Context) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	withServices, patience := f.saved.Clients.FollowServices(), retry
	if f.dog != nil {
		patience = (f.dog.timeout - f.dog.period) / 2
	}
	if f.waiting == noDevice {
		f.waiting = "the device is about to be opened"
	}
	asking := true
	slow := time.AfterFunc(patience, func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		if asking && f.dog != nil {
			f.object(silent)
		} else if asking {
			f.wait(silent)
		}
	})
	defer slow.Stop()
	f.mu.Unlock()
	system, err := f.config.Ask(ctx, withServices)
	f.mu.Lock()
	if asking = false; err == nil {
		f.system = system
	}
	return err
}

// judge feeds the open watchdog if it may, and returns the time until the next round.
func (f *Feeder) judge() time.Duration {
	now := f.config.Now()
	if objection := f.saved.Clients.Objection(f.system, now); objection != "" {
		if f.objection == "" && f.saved.ResetAt != 0 {
			// A predecessor had stopped feeding, and opening the device began the countdown anew.
			f.setTimeout(max(time.Second, (f.saved.ResetAt - now).Truncate(time.Second)))
		}
		f.object(objection)
		return min(retry, f.dog.period)
	}
	if !f.feed(f.system.ShuttingDown) {
		return retry
	}
	return f.dog.period
}

func (f *Feeder) object(objection string) {
	if objection == f.objection {
		return
	}
	f.objection = objection
	if f.saved.ResetAt == 0 {
		f.saved.ResetAt = f.dog.resetAt()
		f.store.Save(f.saved)
	}
	f.config.Note(objection)
	f.config.Logf("%s; no more feeding, so the machine resets in %v", objection, f.timeLeft().Round(time.Second))
}

func (f *Feeder) dropObjection() {
	if f.saved.ResetAt != 0 {
		f.objection, f.saved.ResetAt = "", 0
		f.store.Save(f.saved)
		f.config.Note("")
	}
}

// leave gives the rest of a shutdown its time, since nothing feeds after this.
// If it is no shutdown, the successor sets the timeout back.
func (f *Feeder) leave() {
	if status := f.Status(); !status.Open || status.Reason != "" {
		ctx, cancel := context.WithTimeout(context.Background(), retry)
		defer cancel()
		if system, _ := f.config.Ask(ctx, false); !system.ShuttingDown {
			return
		}
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if !f.saved.Disarmed && f.open() == nil {
		f.feed(true)
	}
}

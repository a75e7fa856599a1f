package feeder

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/watchdogd/internal/policy"
)

// Status is the feeder's state at one time.
type Status struct {
	Disarmed, Open bool
	// Reason is why the device is not open, or else why it is not fed.
	Reason                    string
	Identity                  string
	Timeout, Period, TimeLeft time.Duration
	BootStatus                int
	Clients                   []ClientStatus
}

// ClientStatus is a client and its deadline.
type ClientStatus struct {
	Name policy.Name
	policy.Client
	HasDeadline bool
	TimeLeft    time.Duration
}

// Status goes by supervisord's latest answer, so that it works when supervisord does not.
func (f *Feeder) Status() Status {
	f.mu.Lock()
	defer f.mu.Unlock()
	s := Status{Disarmed: f.saved.Disarmed, Open: f.dog != nil, Reason: f.waiting, BootStatus: f.saved.BootStatus}
	if s.Open {
		s.Reason, s.Identity = f.objection, f.dog.info.Identity
		s.Timeout, s.Period, s.TimeLeft = f.dog.timeout, f.dog.period, f.timeLeft()
	}
	for _, name := range f.saved.Clients.Names() {
		deadline, ok := f.saved.Clients.Deadline(name, f.system)
		s.Clients = append(s.Clients, ClientStatus{name, f.saved.Clients[name], ok, deadline - f.config.Now()})
	}
	return s
}

// Register adds a client, or replaces one.
func (f *Feeder) Register(name policy.Name, c policy.Client) error {
	c.Heard = f.config.Now()
	return f.change(true, func() error { return f.saved.Clients.Register(name, c) })
}

// KeepAlive moves a client's deadline.
func (f *Feeder) KeepAlive(name policy.Name, by ids.UID) error {
	return f.change(false, func() error { return f.saved.Clients.KeepAlive(name, by, f.config.Now()) })
}

// Unregister removes a client.
func (f *Feeder) Unregister(name policy.Name) error {
	return f.change(false, func() error { return f.saved.Clients.Unregister(name) })
}

// Disarm stops the countdown. It is saved only after the driver has agreed, so
// that no successor leaves a running watchdog unfed.
func (f *Feeder) Disarm() error {
	return f.change(false, func() error {
		if f.saved.Disarmed {
			return nil
		}
		// It may be running although it is not open here: a predecessor armed it.
		err := f.open()
		if err == nil {
			if err := f.dog.Stop(); err != nil {
				return fmt.Errorf("cannot disarm: %w; feeding goes on", err)
			}
			f.close()
		} else if !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, ErrNotOurs) {
			return fmt.Errorf("cannot disarm: %w", err)
		}
		f.saved.Disarmed = true
		return nil
	})
}

// Arm undoes Disarm. For the same reason, it is saved before the device is opened.
func (f *Feeder) Arm() error {
	return f.change(true, func() error {
		if !f.saved.Disarmed {
			return nil
		}
		f.saved.Disarmed = false
		for name := range f.saved.Clients {
			_ = f.saved.Clients.KeepAlive(name, ids.Root, f.config.Now()) // Root may, and the name is known.
		}
		f.store.Save(f.saved)
		_ = f.open() // The rounds try again, and the status says why.
		return nil
	})
}

// change saves what edit did. A round follows at once if asked for, or if it might end an objection.
func (f *Feeder) change(round bool, edit func() error) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := edit(); err != nil {
		return err
	}
	f.store.Save(f.saved)
	if round || f.objection != "" {
		select {
		case f.wake <- struct{}{}:
		default:
		}
	}
	return nil
}

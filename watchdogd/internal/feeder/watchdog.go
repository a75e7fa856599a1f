package feeder

import (
	"errors"
	"io/fs"
	"sort"
	"syscall"
	"time"

	"github.com/initkit/initkit/watchdogd/internal/device"
)

const noDevice = "there is no watchdog device"

// watchdog is the open device, and what it was last told.
type watchdog struct {
	Driver
	info                   device.Info
	asked, timeout, period time.Duration
	fedAt                  time.Duration
	failing                bool
}

func (w *watchdog) resetAt() time.Duration { return w.fedAt + w.timeout }

// open arms the watchdog, unless it is open already. Like all in this file, it needs the lock.
func (f *Feeder) open() error {
	if f.dog != nil {
		return nil
	}
	driver, err := f.config.Open()
	if errors.Is(err, fs.ErrNotExist) {
		f.waiting = noDevice
		return err
	} else if err != nil {
		f.wait(err.Error())
		return err
	}
	f.dog = &watchdog{Driver: driver, info: driver.Info(), fedAt: f.config.Now()}
	if flags := f.dog.info.BootStatus; flags != 0 {
		f.saved.BootStatus = flags
		f.store.Save(f.saved)
	}
	if f.dog.info.StopsOnClose {
		f.config.Logf("this driver stops when it is closed; without nowayout, it guards neither a restart of watchdogd nor the end of a shutdown")
	}
	f.setTimeout(f.config.Timing.Timeout(f.system.ShuttingDown))
	return nil
}

func (f *Feeder) wait(why string) {
	if why != f.waiting {
		f.waiting = why
		f.config.Logf("%s; waiting", why)
	}
}

func (f *Feeder) close() {
	f.dog.Close()
	f.dog, f.waiting = nil, noDevice
	f.dropObjection()
}

// feed reports whether that worked. If not, the device may have been closed.
func (f *Feeder) feed(shuttingDown bool) bool {
	if want := f.config.Timing.Timeout(shuttingDown); want != f.dog.asked {
		f.setTimeout(want)
	}
	err := f.dog.Feed()
	switch {
	case errors.Is(err, syscall.ENODEV):
		f.config.Logf("the device has gone; waiting for another")
		f.close()
		return false
	case err != nil && !f.dog.failing:
		f.config.Logf("cannot feed the watchdog: %v; trying again", err)
	case err == nil:
		f.dog.fedAt = f.config.Now()
		if f.objection != "" {
			f.config.Logf("feeding again")
		}
		f.dropObjection()
	}
	f.dog.failing = err != nil
	return err == nil
}

func (f *Feeder) setTimeout(want time.Duration) {
	granted := negotiate(f.dog, want)
	f.dog.asked, f.dog.timeout, f.dog.period = want, granted, f.config.Timing.Period(granted)
	if granted < want {
		f.config.Logf("the driver grants a timeout of %v, not %v; feeding every %v", granted, want, f.dog.period)
	}
}

// negotiate returns the timeout that is in force after asking for want. A driver
// refuses one that is too long without naming its limit, so that is searched for.
func negotiate(driver Driver, want time.Duration) time.Duration {
	if granted, err := driver.SetTimeout(want); err == nil && granted > 0 {
		return granted
	}
	best, err := driver.Timeout()
	if err != nil || best <= 0 {
		return want // Nothing is known, so the user is taken at their word.
	}
	present := best
	sort.Search(int((want-present)/time.Second), func(i int) bool {
		granted, err := driver.SetTimeout(present + time.Duration(i+1)*time.Second)
		if err == nil && granted > 0 {
			best = granted
		}
		return err != nil
	})
	return best
}

func (f *Feeder) timeLeft() time.Duration {
	if left, err := f.dog.TimeLeft(); err == nil {
		return left
	}
	return max(0, f.dog.resetAt()-f.config.Now())
}

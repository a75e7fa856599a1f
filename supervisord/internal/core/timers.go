package core

import (
	"cmp"
	"fmt"
	"time"

	"golang.org/x/sys/unix"
)

// timers are the times at which something is due for a service's process, or 0.
type timers struct {
	Kill, Timeout, Ready, Watchdog, Check time.Duration `json:",omitempty"`
}

func (t timers) next() (at time.Duration) {
	for _, timer := range []time.Duration{t.Kill, t.Timeout, t.Ready, t.Watchdog, t.Check} {
		if timer != 0 && (at == 0 || timer < at) {
			at = timer
		}
	}
	return at
}

// arm sets one of a service's timers, unless the span is 0.
func (m *Machine) arm(s *service, timer *time.Duration, span time.Duration) {
	if span == 0 {
		return
	}
	*timer = m.now + span
	m.planTimers(m.touch(s))
}

func (m *Machine) planTimers(s *service) {
	if s.Timers == (timers{}) {
		m.timed.remove(s)
	} else {
		m.timed.set(s, s.Timers.next())
	}
}

// nextTimer returns the earliest of all timers. One that has been cleared or put off is corrected only here.
func (m *Machine) nextTimer() appointment {
	next := m.timed.first()
	for next.service != nil && next.at != next.service.Timers.next() {
		m.planTimers(next.service)
		next = m.timed.first()
	}
	return next
}

func (m *Machine) fireTimers() {
	for _, s := range m.timed.takeDue(m.now) {
		due := func(timer *time.Duration) bool {
			if *timer == 0 || *timer > m.now {
				return false
			}
			m.touch(s)
			*timer = 0
			return true
		}
		if due(&s.Timers.Kill) {
			level := LevelInfo
			if m.Phase == ShuttingDown {
				level = LevelWarning
			}
			m.Notice(level, s.def.Position, fmt.Sprintf("service %s did not stop in time, and is killed", s.def.Name))
			m.signal(s, unix.SIGKILL)
		}
		if due(&s.Timers.Timeout) {
			s.Condemned = cmp.Or(s.Condemned, fmt.Sprintf("ran for its timeout of %v", s.def.Timeout))
			m.signal(s, unix.SIGKILL)
		}
		if due(&s.Timers.Ready) {
			m.condemn(s, "was not ready in time")
		}
		if due(&s.Timers.Watchdog) {
			m.condemn(s, fmt.Sprintf("did not feed its watchdog for %v", s.def.Watchdog))
		}
		if due(&s.Timers.Check) {
			m.check(s)
		}
		m.planTimers(s)
	}
}

// Resume gives a restored machine the time, ahead of the first Tick. No service
// is blamed for what it said while nobody listened.
func (m *Machine) Resume(now time.Duration) {
	m.now = now
	for _, s := range m.byName {
		if s.Timers.Watchdog != 0 {
			m.arm(s, &s.Timers.Watchdog, s.def.Watchdog)
		}
		if s.Timers.Ready != 0 {
			m.touch(s).Timers.Ready = max(s.Timers.Ready, now+brief)
		}
	}
}

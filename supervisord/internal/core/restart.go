package core

import (
	"cmp"
	"time"

	"github.com/initkit/initkit/internal/rc"
)

// fatalCrash is the crash of a critical service, by count, that reboots.
const fatalCrash = 5

const (
	// demandPeriod keeps a service that exits without serving its client out of a tight loop.
	demandPeriod = 250 * time.Millisecond
	// steadyRun is the least time for which a service has to run for its back-off to begin afresh.
	steadyRun = 10 * time.Second
)

func (m *Machine) restartTime(s *service, clean bool) time.Duration {
	switch backoff := s.def.Backoff; {
	case clean && s.def.OnDemand:
		s.Backoff = 0
		return s.StartedAt + demandPeriod
	case backoff != nil:
		if m.now-s.StartedAt >= max(backoff.Most, steadyRun) {
			s.Backoff = 0
		}
		s.Backoff = min(max(2*s.Backoff, backoff.First), backoff.Most)
		return m.now + s.Backoff
	case clean:
		return s.StartedAt + s.def.RestartPeriod
	}
	return s.StartedAt + max(s.def.RestartPeriod, rc.DefaultRestartPeriod)
}

func (m *Machine) scheduleRestart(s *service, clean bool, how string) {
	if s.RestartAt = m.restartTime(s, clean); s.Hurry {
		s.RestartAt = m.now
	}
	if len(s.def.OnRestart) == 0 || s.Held {
		return
	}
	s.Held = true
	cause := m.serviceCause(s, "the onrestart of "+s.title()+", which "+cmp.Or(how, "was not running"))
	for _, command := range s.def.OnRestart {
		m.steps[restartLane].push(step{Command: command, Cause: cause})
	}
	m.steps[restartLane].push(step{Release: s.def.Name})
}

func (m *Machine) release(s *service) {
	if s != nil { // A reload may have removed it.
		m.touch(s).Held = false
		m.planRestart(s)
	}
	m.restartDue()
}

// planRestart keeps a service among the restarts for as long as it waits only for its time.
func (m *Machine) planRestart(s *service) {
	if s.State == Restarting && !s.Held {
		m.restarts.set(s, s.RestartAt)
	} else {
		m.restarts.remove(s)
	}
}

func (m *Machine) restartDue() {
	if m.congested() {
		return
	}
	for _, s := range m.restarts.takeDue(m.now) {
		switch {
		case s.State != Restarting: // An earlier one's failure began a shutdown.
		case s.By != "":
			m.bringUp(s, "restarted by "+s.By)
		case s.LastExit != nil:
			m.bringUp(s, "restarted after it "+s.LastExit.String())
		default:
			m.bringUp(s, "started after an attempt that failed")
		}
	}
}

// crashIsFatal counts a crash. The window opens with the first, and does not
// slide; until the boot has completed it never closes.
func (m *Machine) crashIsFatal(s *service) bool {
	if s.def.Critical == nil {
		return false
	}
	if s.Crashes == 0 || m.now >= s.FirstCrash+s.def.Critical.Window && isTrue(m.env.Property("sys.boot_completed")) {
		s.Crashes, s.FirstCrash = 0, m.now
	}
	s.Crashes++
	return s.Crashes >= fatalCrash && !isTrue(m.env.Property("init.svc_debug.no_fatal."+string(s.def.Name)))
}

package core

import (
	"fmt"
	"slices"

	"github.com/initkit/initkit/internal/rc"
)

// bringUp is the way in for a service that is to run and has no process.
func (m *Machine) bringUp(s *service, reason string) {
	switch {
	case m.Shutdown.Stage >= terminating:
		m.launch(s, reason)
	case s.def.OnDemand:
		m.listen(s, reason)
	default:
		m.launchInOrder(s, reason)
	}
}

// listen binds a service's sockets, and leaves its launch to the first client.
func (m *Machine) listen(s *service, reason string) {
	s.Goal, s.Hurry, s.Unusable, s.Wanted = goalSupervise, false, false, false
	s.Launched, s.StartedAt = true, m.now
	m.become(s, Starting, LevelInfo, reason)
	m.issue(Effect{Launch: &Launch{Service: s.def.Name, ListenOnly: true, Sockets: s.def.Sockets, Setup: rc.Setup{Listeners: s.def.Listeners}}})
}

func (m *Machine) listening(s *service) {
	if s.Bound = true; s.Goal == goalSupervise {
		m.become(s, Listening, LevelInfo, "waiting for a client; "+s.Reason)
	} else {
		m.ended(s, "", LevelInfo)
	}
}

// Demand reports a client at one of a service's sockets.
func (m *Machine) Demand(name rc.ServiceName) {
	if s := m.byName[name]; s != nil && s.State == Listening {
		m.launchInOrder(s, "started by a client")
	}
}

// launchInOrder leaves the launch of a service with needs to a later step. So it
// does not matter which of them one command starts first.
func (m *Machine) launchInOrder(s *service, reason string) {
	if len(s.def.Needs()) == 0 {
		m.launch(s, reason)
		return
	}
	s.Goal, s.Hurry, s.Wanted, s.Cause = goalSupervise, false, true, reason
	m.become(s, Waiting, LevelInfo, "")
	if err := m.config.Cycle(s.def.Name); err != nil {
		m.failLaunch(s, err.Error(), true)
		return
	}
	for _, name := range s.def.Requires {
		// One that is restarting keeps to its own schedule, and one that a reload has removed is only ending.
		if need := m.byName[name]; need != nil && need.Transient == nil && need.State != Restarting && !need.completed() {
			m.apply(rc.Start, need, fmt.Sprintf("service %s, which requires it", s.def.Name))
		}
	}
}

func (s *service) completed() bool { return s.State == Stopped && s.Completed }

// usable reports whether others may rely on the service now.
func (s *service) usable() bool {
	if s.def.OnDemand {
		return s.Bound && s.Goal != goalStop
	}
	// A oneshot is there to get something done, unless it says when it is ready.
	return s.completed() || s.Ready && (!s.Oneshot || s.def.AnnouncesReady)
}

// onItsWay reports whether the service is about to be usable, if all goes well.
func (s *service) onItsWay() bool {
	return !s.usable() && (s.State == Waiting || s.alive() && s.Goal != goalStop || s.State == Restarting && s.By != "")
}

// advanceOrder acts on the needs of services after any has changed, and reports whether one had.
func (m *Machine) advanceOrder() bool {
	if !m.orderChanged {
		return false
	}
	m.orderChanged = false
	if m.Shutdown.Stage.gentle() {
		m.terminate()
		return true
	}
	for _, s := range m.services {
		if s.Wanted && s.Goal != goalStop && m.Shutdown.Stage < terminating {
			m.meetNeeds(s)
		}
	}
	return true
}

func (m *Machine) meetNeeds(s *service) {
	var awaited rc.ServiceName
	for _, name := range s.def.After {
		if other := m.byName[name]; other != nil && other.onItsWay() {
			awaited = name
		}
	}
	for _, name := range s.def.Requires {
		switch need := m.byName[name]; {
		case need == nil:
			m.forgo(s, fmt.Sprintf("%s, which no file defines", name))
			return
		case need.Goal == goalStop || need.State == Stopped && !need.Completed:
			m.forgo(s, fmt.Sprintf("%s (%s)", name, need.Reason))
			return
		case !need.usable():
			awaited = name
		}
	}
	switch reason := fmt.Sprintf("waiting for %s to be ready", awaited); {
	case s.State != Waiting:
	case awaited == "":
		m.launch(s, s.Cause)
	case s.Reason != reason:
		m.become(s, Waiting, LevelInfo, reason)
	}
}

// forgo stops a service that has lost one that it requires.
func (m *Machine) forgo(s *service, need string) {
	if s.State == Waiting {
		m.giveUp(s, "cannot start: it requires "+need)
	} else {
		m.halt(m.touch(s), goalStop, "its need of "+need)
	}
}

// neededBy returns the names of the services that these need.
func neededBy(due []*service) map[rc.ServiceName]bool {
	needed := map[rc.ServiceName]bool{}
	for _, s := range due {
		for _, name := range s.def.Needs() {
			needed[name] = true
		}
	}
	return needed
}

func hasOrder(config *rc.Config) bool {
	return slices.ContainsFunc(config.Services, func(s *rc.Service) bool { return len(s.Needs()) > 0 })
}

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
	m.issue(Effect{Launch: socketsOf(s.def)})
}

func socketsOf(def *rc.Service) *Launch {
	return &Launch{Service: def.Name, ListenOnly: true, Sockets: def.Sockets, Setup: rc.Setup{Listeners: def.Listeners}}
}

func (m *Machine) listening(s *service) {
	if s.Bound = true; s.Goal == goalSupervise {
		m.become(s, Listening, LevelInfo, "waiting for a client; "+s.Reason)
	} else {
		m.ended(s, "", LevelInfo, passing)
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
	if err := m.cycles[s.def.Name]; err != nil {
		m.failLaunch(s, err.Error(), lasting)
		return
	}
	for _, name := range s.def.Requires {
		// One that is restarting keeps to its own schedule.
		if need := m.defined(name); need != nil && need.State != Restarting && !need.completed() {
			m.apply(rc.Start, need, m.serviceAgent(s, fmt.Sprintf("service %s, which requires it", s.def.Name)))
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

// noteChange has advanceOrder look at a service, and at those that it is ordered with.
func (m *Machine) noteChange(name rc.ServiceName) {
	if len(m.dependents) > 0 {
		m.changed = append(m.changed, name)
	}
}

// advanceOrder acts on the needs of services after any has changed, and reports whether one had.
func (m *Machine) advanceOrder() bool {
	if len(m.changed) == 0 {
		return false
	}
	changed := m.changed
	m.changed = nil
	slices.Sort(changed)
	changed = slices.Compact(changed)
	if m.Shutdown.Stage.gentle() {
		m.terminateAfter(changed)
		return true
	}
	affected := slices.Clone(changed)
	for _, name := range changed {
		affected = append(affected, m.dependents[name]...)
	}
	for _, s := range m.inOrder(affected) {
		if s.Wanted && s.Goal == goalSupervise && m.Shutdown.Stage < terminating {
			m.meetNeeds(s)
		}
	}
	return true
}

func (m *Machine) meetNeeds(s *service) {
	var awaited rc.ServiceName
	for _, name := range s.def.After {
		if other := m.defined(name); other != nil && other.onItsWay() {
			awaited = name
		}
	}
	for _, name := range s.def.Requires {
		switch need := m.defined(name); {
		case need == nil:
			m.forgo(s, agent{text: fmt.Sprintf("%s, which no file defines", name)})
			return
		case need.Goal == goalStop || need.State == Stopped && !need.Completed:
			m.forgo(s, agent{fmt.Sprintf("%s (%s)", name, need.Reason), m.serviceCause(need, "its need of "+need.title())})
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
		s.After = awaited
		m.become(s, Waiting, LevelInfo, reason)
	}
}

// forgo stops a service that has lost one that it requires. If it starts on demand, a later client may try again.
func (m *Machine) forgo(s *service, need agent) {
	m.touch(s).Wanted = false
	by := agent{"its need of " + need.text, need.cause}
	switch reason := "cannot start: it requires " + need.text; {
	case s.def.OnDemand && s.State == Waiting:
		s.StartedAt = m.now
		m.ended(s, reason, LevelError, passing)
	case s.def.OnDemand && s.alive():
		m.halt(s, goalRestart, by)
	case s.def.OnDemand: // It is about to listen.
	case s.State == Waiting:
		if need.cause != 0 {
			s.credit(StoppedBy, by)
		}
		m.giveUp(s, reason)
	default:
		m.halt(s, goalStop, by)
	}
}

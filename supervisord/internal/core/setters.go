package core

import (
	"cmp"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/proc"
)

// To propd, all that the machine sets comes from supervisord's pid. So a set with a
// cause is recognised when it comes back on the stream: by its sequence if its result
// came first, and else by its name and value.

// maxSetters bounds the properties whose chain is remembered. propd knows the first step of the others.
const maxSetters = 8192

// echo is a set that is done, and has yet to come back.
type echo struct {
	Sequence Sequence
	Cause    causeID
}

// departure is a service's process that has ended. What it set last may still be on its way.
type departure struct {
	pid   proc.PID
	cause causeID
}

// setProperty issues a set. The cause may be 0.
func (m *Machine) setProperty(name, value string, cause causeID) {
	m.issue(Effect{Set: &Set{name, value}, Cause: cause})
	m.claim(m.pending[m.LastEffect])
}

// setStatus sets a property that tells of a service. It needs a cause only if it may trigger something.
func (m *Machine) setStatus(s *service, name, value string) {
	var cause causeID
	if m.byProperty[name] != nil {
		cause = m.serviceCause(s, s.title())
	}
	m.setProperty(name, value, cause)
}

func (m *Machine) claim(e *Effect) {
	if e.Cause != 0 {
		m.claims[*e.Set] = append(m.claims[*e.Set], e)
	}
}

// unclaim takes the cause from a pending set.
func (m *Machine) unclaim(e *Effect) (cause causeID) {
	if rest := slices.DeleteFunc(m.claims[*e.Set], func(other *Effect) bool { return other == e }); len(rest) > 0 {
		m.claims[*e.Set] = rest
	} else {
		delete(m.claims, *e.Set)
	}
	cause, e.Cause = e.Cause, 0
	return cause
}

// expectEcho takes the result of an effect.
func (m *Machine) expectEcho(e *Effect, sequence Sequence) {
	if e.Cause == 0 {
		return
	}
	if cause := m.unclaim(e); sequence > m.Cursor {
		m.echoes.push(echo{sequence, cause})
	}
}

// ownCause returns the cause of a change, if it is one of the machine's sets and has one.
func (m *Machine) ownCause(c Change) causeID {
	for m.echoes.len() > 0 && m.echoes.items[0].Sequence <= c.Sequence {
		if next := m.echoes.pop(); next.Sequence == c.Sequence {
			return next.Cause
		}
	}
	if claims := m.claims[Set{c.Name, c.Value}]; claims != nil {
		m.unsaved.effects = append(m.unsaved.effects, claims[0].ID)
		return m.unclaim(claims[0])
	}
	return 0
}

// noteSetter remembers who made a change, and returns that cause. It is 0 if propd knows as much.
func (m *Machine) noteSetter(c Change) causeID {
	old, cause := m.setters.items[c.Name], m.ownCause(c)
	if owner := m.ownerOf(c.From); cause == 0 && owner != 0 {
		// A service that sets a property again and again adds nothing to the state.
		if n := m.causes.items[old]; n != nil && n.Parent == owner && n.Process != nil && n.Process.PID == c.From.PID {
			return old
		}
		cause = m.setterCause(c)
	}
	if cause == 0 {
		m.setters.remove(c.Name)
	} else if old != 0 || len(m.setters.items) < maxSetters {
		m.setters.set(c.Name, cause)
	}
	return cause
}

// setterCause returns a new cause for a change that is not the machine's own.
func (m *Machine) setterCause(c Change) causeID {
	if c.From != nil {
		return m.addCause(c.setter(), Of, m.ownerOf(c.From))
	}
	var loader causeID
	for _, lane := range m.Lanes {
		if e := lane.Current; e != nil && e.Loads {
			loader = e.Cause
		}
	}
	return m.addCause(c.setter(), LoadedBy, loader)
}

// ownerOf returns the cause for the service that a process is part of, or 0.
func (m *Machine) ownerOf(p *Caller) causeID {
	if p == nil || p.PID == 0 {
		return 0
	}
	if s := cmp.Or(m.byPID[p.PID], m.byPID[p.Group]); s != nil {
		return m.selfCause(s)
	}
	for _, d := range m.departed {
		if d.pid != 0 && (d.pid == p.PID || d.pid == p.Group) {
			return d.cause
		}
	}
	return 0
}

func (m *Machine) selfCause(s *service) causeID {
	if s.Self == 0 {
		m.touch(s).Self = m.serviceCause(s, s.title())
	}
	return s.Self
}

func (m *Machine) noteDeparture(s *service) {
	if s.Checks == 0 {
		copy(m.departed[1:], m.departed[:])
		m.departed[0] = departure{s.Process.PID, m.selfCause(s)}
	}
}

// title names a service, or the program of an exec or a health check.
func (s *service) title() string {
	if strings.Contains(string(s.def.Name), " ") {
		return "the program " + s.def.Command[0]
	}
	return "service " + string(s.def.Name)
}

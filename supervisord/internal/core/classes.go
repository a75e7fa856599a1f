package core

import (
	"slices"

	"github.com/initkit/initkit/internal/rc"
)

// maxStarted bounds the classes that are remembered as started. A property may name any number.
const maxStarted = 256

func (m *Machine) applyToClass(op rc.ClassOp, by agent) {
	if op.Verb == rc.Start || op.Verb == rc.Restart && !op.OnlyEnabled {
		if isTrue(m.env.Property("persist.init.dont_start_class." + string(op.Class))) {
			return
		}
	}
	m.noteClass(op)
	for _, s := range m.inOrder(m.members[op.Class]) {
		switch {
		case s.Disabled && op.OnlyEnabled:
		case s.Disabled && op.Verb == rc.Start:
			if m.touch(s).PassedOver = true; s.Reason == "" {
				s.credit(PassedOverBy, by)
			}
		default:
			m.apply(op.Verb, s, by)
		}
	}
}

func (m *Machine) noteClass(op rc.ClassOp) {
	m.Started = slices.DeleteFunc(m.Started, func(class rc.Class) bool { return class == op.Class })
	if op.Verb == rc.Start || op.Verb == rc.Restart {
		m.Started = append(m.Started[max(len(m.Started)+1-maxStarted, 0):], op.Class)
	}
}

func (m *Machine) classStarted(def *rc.Service) bool {
	return slices.ContainsFunc(def.Classes, func(class rc.Class) bool { return slices.Contains(m.Started, class) })
}

func (m *Machine) applyPostData(op rc.PostDataOp, by agent) {
	for _, s := range m.inOrder(m.members[op.Class]) {
		switch {
		case op.Verb == rc.Reset && s.AfterMark:
			m.touch(s).Resume = s.Resume || s.State != Stopped && s.Goal != goalStop
			m.apply(rc.Reset, s, by)
		case op.Verb == rc.Start && s.Resume:
			s.Resume = false
			m.apply(rc.Start, s, by)
		}
	}
}

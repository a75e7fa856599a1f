package core

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/initkit/initkit/internal/rc"
)

// maxServices bounds the processes that exec_background may add to the services.
const maxServices = 1 << 14

// execute begins a command.
func (m *Machine) execute(op rc.Op, e *execution) *Refusal {
	by := func() string { return fmt.Sprintf("%s at %s", e.Command, e.Command.Position) }
	switch op := op.(type) {
	case rc.SystemOp:
		command := e.Command
		m.issue(Effect{Run: &command})
	case rc.Skip:
		e.fail(m.skipLevel(op), op.String())
	case rc.SetProp:
		m.issue(Effect{Set: &Set{op.Name, op.Value}})
	case rc.WaitForProp:
		if m.env.Property(op.Name) != op.Value {
			e.Property = Set{op.Name, op.Value}
		}
	case rc.LoadProps:
		m.issue(Effect{Load: &Load{op.Persistent}})
	case rc.Fire:
		return m.enqueue(entry{Kind: eventEntry, Name: string(op.Event), Reason: by()})
	case rc.Export:
		m.export(op.Variable)
	case rc.LogLevel:
		// Errors always show: a level below that would only hide why a boot failed.
		m.LogLevel = max(Level(op.Level), LevelError)
	case rc.Power:
		m.Shut(op.Request, by())
	case rc.ServiceOp:
		s, refusal := m.find(op.Name)
		if refusal == nil && (!op.OnlyIfRunning || s.alive()) {
			m.apply(op.Verb, s, by())
		}
		return refusal
	case rc.ClassOp:
		m.applyToClass(op, by())
	case rc.ExecStart:
		s, refusal := m.find(op.Name)
		if refusal == nil {
			s.Oneshot, e.Service = true, op.Name
			m.apply(rc.Start, s, by())
		}
		return refusal
	case rc.Exec:
		return m.exec(op, e, by())
	}
	return nil
}

func (m *Machine) skipLevel(skip rc.Skip) Level {
	if skip.Support != rc.SELinux {
		return LevelWarning
	}
	if m.SELinuxNoticed {
		return LevelDebug
	}
	m.SELinuxNoticed = true
	return LevelNotice
}

func (m *Machine) export(v rc.Variable) {
	m.exports = append(slices.DeleteFunc(m.exports, func(old rc.Variable) bool { return old.Name == v.Name }), v)
	m.unsaved.exports = true
}

func (m *Machine) applyToClass(op rc.ClassOp, by string) {
	if op.Verb == rc.Start || op.Verb == rc.Restart && !op.OnlyEnabled {
		if isTrue(m.env.Property("persist.init.dont_start_class." + string(op.Class))) {
			return
		}
	}
	for _, s := range m.services {
		switch {
		case !slices.Contains(s.def.Classes, op.Class), s.Disabled && op.OnlyEnabled:
		case s.Disabled && op.Verb == rc.Start:
			m.touch(s).PassedOver = true
		default:
			m.apply(op.Verb, s, by)
		}
	}
}

func isTrue(value string) bool {
	return slices.Contains([]string{"1", "y", "yes", "on", "true"}, value)
}

// exec runs a program as a service of no class, which is forgotten when it ends.
func (m *Machine) exec(op rc.Exec, e *execution, by string) *Refusal {
	if len(m.byName) >= maxServices {
		return refuse(Busy, "there are %d services and programs already", maxServices)
	}
	m.LastExec++
	s := m.addTransient(&rc.Service{
		// The space keeps it apart from the names of services.
		Name: rc.ServiceName("exec " + strconv.FormatUint(m.LastExec, 10)), Position: e.Command.Position,
		Command: op.Command, Identity: op.Identity, Oneshot: true,
	})
	if !op.Background {
		e.Service = s.def.Name
	}
	m.apply(rc.Start, s, by)
	return nil
}

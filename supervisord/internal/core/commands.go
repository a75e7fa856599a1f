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
	by := func() agent { return agent{fmt.Sprintf("%s at %s", e.Command, e.Command.Position), m.commandCause()} }
	switch op := op.(type) {
	case rc.SystemOp:
		command := e.Command
		m.issue(Effect{Run: &command, Scope: m.Scope})
	case rc.Skip:
		e.fail(m.skipLevel(op), op.String())
	case rc.SetProp:
		m.setProperty(op.Name, op.Value, m.commandCause())
	case rc.WaitForProp:
		if m.env.Property(op.Name) != op.Value {
			e.Property = Set{op.Name, op.Value}
		}
	case rc.LoadProps:
		e.Cause, e.Loads = m.commandCause(), true
		m.issue(Effect{Load: &Load{op.Persistent}})
	case rc.Fire:
		return m.enqueue(entry{Kind: eventEntry, Name: string(op.Event), Reason: by().text, Cause: m.commandCause()})
	case rc.Export:
		m.export(op.Variable)
	case rc.LogLevel:
		// Errors always show: a level below that would only hide why a boot failed.
		m.LogLevel = max(Level(op.Level), LevelError)
	case rc.Power:
		m.shut(op.Request, false, by())
	case rc.ServiceOp:
		s, refusal := m.find(op.Name)
		if refusal == nil && (!op.OnlyIfRunning || s.alive()) {
			m.apply(op.Verb, s, by())
		}
		return refusal
	case rc.InterfaceOp:
		name, refusal := m.provider(op.Interface)
		if refusal != nil {
			return refusal
		}
		return m.execute(rc.ServiceOp{Verb: op.Verb, Name: name}, e)
	case rc.SetLimit:
		// A new slice, since launches that are under way hold the old one.
		m.Limits = append(slices.DeleteFunc(slices.Clone(m.Limits), func(l rc.Limit) bool { return l.Resource == op.Limit.Resource }), op.Limit)
	case rc.MarkPostData:
		m.PostData = true
	case rc.PostDataOp:
		m.applyPostData(op, by())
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

// ran takes in what a command on the system has found out.
func (m *Machine) ran(command rc.Command, result Result) {
	for _, warning := range result.Warnings {
		m.Notice(LevelWarning, command.Position, command.Words[0]+": "+warning)
	}
	for _, v := range result.Exports {
		m.export(v)
	}
	if result.Scope != nil {
		m.Scope = *result.Scope
	}
	for _, set := range result.Publish {
		m.publishOnce(set.Name, set.Value, m.commandCause())
	}
	for _, set := range result.Update {
		if m.env.Property(set.Name) != set.Value {
			m.setProperty(set.Name, set.Value, m.commandCause())
		}
	}
	e := m.Lanes[m.onBehalf].Current
	if e == nil {
		return // The shutdown has cut it short.
	}
	if skip := result.Skipped; skip != nil {
		e.fail(m.skipLevel(*skip), skip.String())
	}
	if result.Event != "" && m.Phase != ShuttingDown {
		if refusal := m.execute(rc.Fire{Event: result.Event}, e); refusal != nil {
			e.fail(LevelError, refusal.Message)
		}
	}
}

// Publish sets a read-only property, unless it has a value.
func (m *Machine) Publish(name, value string) { m.publishOnce(name, value, 0) }

func (m *Machine) publishOnce(name, value string, cause causeID) {
	if m.env.Property(name) == "" {
		m.setProperty(name, value, cause)
	}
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

func isTrue(value string) bool {
	return slices.Contains([]string{"1", "y", "yes", "on", "true"}, value)
}

// exec runs a program as a service of no class, which is forgotten when it ends.
func (m *Machine) exec(op rc.Exec, e *execution, by agent) *Refusal {
	if len(m.byName) >= maxServices {
		return refuse(Busy, "there are %d services and programs already", maxServices)
	}
	m.LastExec++
	s := m.addTransient(&rc.Service{
		// The space keeps it apart from the names of services.
		Name: rc.ServiceName("exec " + strconv.FormatUint(m.LastExec, 10)), Position: e.Command.Position,
		Command: op.Command, Identity: op.Identity, Oneshot: true, Setup: rc.Setup{Label: op.Label},
	})
	if !op.Background {
		e.Service = s.def.Name
	}
	m.apply(rc.Start, s, by)
	return nil
}

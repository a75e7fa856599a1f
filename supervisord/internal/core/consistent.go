package core

import (
	"errors"
	"fmt"
	"slices"
)

// checkRestored refuses a state whose records can each be read, and yet would bring the machine down.
func (m *Machine) checkRestored() error {
	if stage := m.Shutdown.Stage; stage < notShuttingDown || stage > poweringOff || (stage == notShuttingDown) == (m.Phase == ShuttingDown) {
		return fmt.Errorf("the phase is %q, and the shutdown is at stage %d", m.Phase, stage)
	}
	for _, e := range m.issued {
		if e.Lane < noLane || e.Lane >= laneCount {
			return fmt.Errorf("effect %d is of lane %d, which does not exist", e.ID, e.Lane)
		}
		if e.Launch != nil && (m.byName[e.Launch.Service] == nil || len(e.Launch.Argv) == 0 && !e.Launch.ListenOnly) {
			return fmt.Errorf("effect %d launches %q, which is not defined", e.ID, e.Launch.Service)
		}
		if e.Cause != 0 && e.Set == nil {
			return fmt.Errorf("effect %d has a cause, and is no set", e.ID)
		}
		if e.Run != nil && len(e.Run.Words) == 0 {
			return fmt.Errorf("effect %d has no command", e.ID)
		}
	}
	for name, s := range m.byName {
		if s.def.Name != name || s.Transient != nil && len(s.def.Command) == 0 {
			return fmt.Errorf("service %s has a definition that is not whole", name)
		}
	}
	for _, steps := range m.steps {
		if slices.ContainsFunc(steps.items, func(s step) bool { return s.Action == "" && s.Release == "" && len(s.Command.Words) == 0 }) {
			return errors.New("a step has no command")
		}
	}
	return nil
}

func (m *Machine) checkCauses() error {
	for id, n := range m.causes.items {
		if n == nil || n.Kind == ProcessCause && n.Process == nil {
			return fmt.Errorf("cause %d is not whole", id)
		}
	}
	return nil
}

package simulate

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/simulation"
)

const (
	// baseMoves bounds a stage, along with movesPerLine for each command and service in the files. A real phone boots in a few thousand.
	baseMoves    = 100_000
	movesPerLine = 20
	// roundsShown is how often the trace shows what a loop repeats.
	roundsShown = 2
)

// exhausted reports whether the stage has done more than any that comes to rest would.
func (w *world) exhausted() bool {
	if w.moves < baseMoves {
		return false
	}
	limit := baseMoves + movesPerLine*len(w.config.Services)
	for _, action := range w.config.Actions {
		limit += movesPerLine * (1 + len(action.Commands))
	}
	return w.moves >= limit
}

// end says how the stage leaves the device.
func (w *world) end() simulation.End {
	command, op := w.holder()
	switch {
	case w.off != nil && w.off.Failed:
		return simulation.End{Outcome: simulation.Failure, Message: "the device goes down: " + w.shutdown}
	case w.off != nil:
		return simulation.End{Outcome: simulation.Shutdown, Message: "the device goes down: " + w.shutdown}
	case w.exhausted():
		return simulation.End{Outcome: simulation.Loop, Message: "the action queue never runs empty, because of a loop", Loop: w.foldLoop()}
	case op == nil:
		return simulation.End{Outcome: simulation.Idle, Message: "the action queue is empty"}
	}
	end := simulation.End{Outcome: simulation.Waiting, Place: simulation.Place(command.Position)}
	var why string
	switch op := op.(type) {
	case rc.WaitForProp:
		why = w.describe(op.Name)
		if _, set := w.properties.All()[op.Name]; set && strings.HasPrefix(op.Name, "ro.") {
			why += ", and read-only"
		} else if !isRequest(op.Name) {
			end.Release = simulation.Set{Name: op.Name, Value: op.Value}.String()
		}
	case rc.ExecStart:
		s, _ := w.machine.Service(op.Name) // It is waited for, so it exists.
		why = fmt.Sprintf("service %s does not end; it is %s (%s)", op.Name, s.State, s.Reason)
		if s.Process.PID != 0 {
			end.Release = simulation.Kill{Service: op.Name}.String()
		}
	}
	end.Message = fmt.Sprintf("the action queue waits forever at %s: %s: %s", command.Position, command, cmp.Or(why, "it does not end"))
	return end
}

// foldLoop cuts the later rounds of a loop from the trace, and returns what it consists of.
func (s *stage) foldLoop() (loop []simulation.Entry) {
	timeless := func(e simulation.Entry) simulation.Entry {
		e.Seconds = 0
		return e
	}
	// What belongs to the loop still happens long after all else has had its turn.
	late, seen := map[simulation.Entry]int{}, map[simulation.Entry]int{}
	for _, e := range s.trace[len(s.trace)/2:] {
		late[timeless(e)]++
	}
	s.trace = slices.DeleteFunc(s.trace, func(e simulation.Entry) bool {
		key := timeless(e)
		if late[key] < 2 {
			return false
		}
		if seen[key]++; seen[key] == 1 {
			loop = append(loop, e)
		}
		return seen[key] > roundsShown
	})
	if actions := slices.DeleteFunc(slices.Clone(loop), func(e simulation.Entry) bool { return e.Kind != simulation.ActionEntry }); len(actions) > 0 {
		return actions
	}
	return loop
}

package check

import (
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/rc"
)

// checkLoops reports triggers that fire each other without end. It looks only
// at actions with one term, since a second may be what ends a loop.
func (c *checker) checkLoops(files ...*file) {
	var triggers []string
	steps := map[string][]step{}
	for _, f := range files {
		for _, s := range f.steps {
			if s.action == nil {
				continue
			}
			if t := s.action.Trigger; len(t.Conditions) == 0 || t.Event == "" && len(t.Conditions) == 1 {
				trigger := t.String()
				triggers, steps[trigger] = append(triggers, trigger), append(steps[trigger], s)
			}
		}
	}
	for _, loop := range rc.Loops(triggers, func(trigger string) (next []string) {
		for _, s := range steps[trigger] {
			next = append(next, fires(s)...)
		}
		return next
	}) {
		var closing step
		paced := false
		for _, trigger := range loop {
			for _, s := range steps[trigger] {
				if paced = paced || paces(s.op); slices.Contains(fires(s), loop[0]) {
					closing = s
				}
			}
		}
		c.reportIf(!paced && c.stands(closing.Position, named),
			mistake(closing.Position, codeLoop, "this never ends: %s -> %s; give one of the actions a condition", strings.Join(loop, " -> "), loop[0]))
	}
}

// fires returns the triggers that a step is sure to fire.
func fires(s step) []string {
	switch op := s.op.(type) {
	case rc.Fire:
		if s.literal(string(op.Event)) {
			return []string{string(op.Event)}
		}
	case rc.SetProp:
		if s.literal(op.Name) && s.literal(op.Value) && !strings.HasPrefix(op.Name, "ro.") {
			return []string{rc.Condition{Name: op.Name, Value: op.Value}.String(), rc.Condition{Name: op.Name, Value: "*"}.String()}
		}
	}
	return nil
}

// paces reports whether a command may hold or end a loop, which may then be meant.
func paces(op rc.Op) bool {
	switch op.(type) {
	case rc.Exec, rc.ExecStart, rc.Wait, rc.WaitForProp, rc.Power:
		return true
	}
	return false
}

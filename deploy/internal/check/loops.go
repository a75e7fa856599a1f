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
	next := func(trigger string) (all []string) {
		for _, s := range steps[trigger] {
			all = append(all, fires(s)...)
		}
		return all
	}
	for _, group := range rc.Loops(triggers, next) {
		paced := slices.ContainsFunc(group, func(trigger string) bool {
			return slices.ContainsFunc(steps[trigger], func(s step) bool { return paces(s.op) })
		})
		loop := shortestRound(group, next)
		last := steps[loop[len(loop)-1]]
		closing := last[slices.IndexFunc(last, func(s step) bool { return slices.Contains(fires(s), loop[0]) })]
		c.reportIf(!paced && c.stands(closing.Position, named),
			mistake(closing.Position, codeLoop, "this never ends: %s -> %s; give one of the actions a condition", strings.Join(loop, " -> "), loop[0]))
	}
}

// shortestRound returns a way from the first of a group back to it. A group may hold several loops, and so is not one itself.
func shortestRound(group []string, next func(string) []string) (round []string) {
	unreached, before := map[string]bool{}, map[string]string{}
	for _, trigger := range group {
		unreached[trigger] = true
	}
	first := group[0]
	for queue := []string{first}; unreached[first]; queue = queue[1:] {
		for _, trigger := range next(queue[0]) {
			if unreached[trigger] {
				unreached[trigger], before[trigger], queue = false, queue[0], append(queue, trigger)
			}
		}
	}
	for trigger := before[first]; trigger != first; trigger = before[trigger] {
		round = append(round, trigger)
	}
	round = append(round, first)
	slices.Reverse(round)
	return round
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

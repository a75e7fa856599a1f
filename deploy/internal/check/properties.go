package check

import (
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/rc"
)

// setting is a line that sets a property.
type setting struct {
	at          rc.Position
	name, value string
	// literal is false if the value is a stand-in.
	literal bool
	// yields marks NAME?=VALUE.
	yields bool
	// by is nil for a line of a .prop file.
	by *step
}

func (c *checker) checkTypes(f *file) {
	if c.tree == nil {
		return
	}
	check := func(at rc.Position, name, value string, certain bool) {
		if err := c.tree.properties.TypeOf(name).Check(value); err != nil {
			c.reportIf(certain && f.standing == loaded, mistake(at, codeType, "%s cannot be %.100q: %v", name, value, err))
		}
	}
	for _, s := range f.settings {
		if s.literal {
			check(s.at, s.name, s.value, true)
		}
	}
	for _, s := range f.steps {
		if op, ok := s.op.(rc.WaitForProp); ok && s.literal(op.Name) && s.literal(op.Value) {
			check(s.Position, op.Name, op.Value, true)
		}
	}
	// A file may well have an action for each spelling that some device uses.
	for _, action := range f.actions {
		for _, condition := range action.Trigger.Conditions {
			if condition.Value != "*" {
				check(action.Position, condition.Name, condition.Value, false)
			}
		}
	}
}

// checkReadOnly takes files in the order of loading. To set a read-only property twice is also
// how a default is written, so that is an error only where one event always does both.
func (c *checker) checkReadOnly(files ...*file) {
	inFiles, inActions := map[string]setting{}, map[string][]setting{}
	var commands []setting
	for _, f := range files {
		for _, s := range f.settings {
			switch earlier, again := inFiles[s.name]; {
			case !strings.HasPrefix(s.name, "ro.") || s.yields && again:
			case s.by != nil:
				commands = append(commands, s)
			default:
				if again && !earlier.yields && earlier.value != s.value {
					c.warn(s.at, codeReadOnly, "%s is set twice; this replaces %.100q of %s", s.name, earlier.value, c.place(earlier.at))
				}
				inFiles[s.name] = s
			}
		}
	}
	const mostCompared = 64
	for _, s := range commands {
		differs := func(other setting) bool { return !s.literal || !other.literal || other.value != s.value }
		rivals := inActions[s.name]
		if first, ok := inFiles[s.name]; ok && differs(first) {
			c.warn(s.at, codeReadOnly, "%s is read-only, and %s has set it already, so this fails; remove one of the two", s.name, c.place(first.at))
		} else if i := slices.IndexFunc(rivals, func(other setting) bool { return differs(other) && !exclusive(s.by.action, other.by.action) }); i >= 0 {
			other := rivals[i]
			certain := s.literal && other.literal && together(s.by.action, other.by.action) && c.stands(s.at, named)
			c.reportIf(certain, mistake(s.at, codeReadOnly, "%s is read-only, and %s sets it too, so the later one fails; remove one of the two", s.name, c.place(other.at)))
		}
		if len(rivals) < mostCompared {
			inActions[s.name] = append(rivals, s)
		}
	}
}

// exclusive reports whether two actions want different values of one property.
func exclusive(a, b *rc.Action) bool {
	return a != nil && b != nil && slices.ContainsFunc(a.Trigger.Conditions, func(x rc.Condition) bool {
		return slices.ContainsFunc(b.Trigger.Conditions, func(y rc.Condition) bool {
			return x.Name == y.Name && x.Value != y.Value && x.Value != "*" && y.Value != "*"
		})
	})
}

// together reports whether neither of two actions of one file runs without the other.
func together(a, b *rc.Action) bool {
	return a != nil && b != nil && a.Position.File == b.Position.File && a.Trigger.String() == b.Trigger.String()
}

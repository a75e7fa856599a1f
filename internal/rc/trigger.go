package rc

import (
	"errors"
	"fmt"
	"strings"
)

// Event is the name of an event, such as "boot".
type Event string

// Condition is a property:NAME=VALUE term.
type Condition struct{ Name, Value string }

// Holds reports whether a property's present value meets the condition.
func (c Condition) Holds(value string) bool { return value == c.Value || c.Value == "*" && value != "" }

// FiredBy reports whether a change to value meets it. Here * takes an empty value too.
func (c Condition) FiredBy(value string) bool { return value == c.Value || c.Value == "*" }

func (c Condition) String() string { return "property:" + c.Name + "=" + c.Value }

// Trigger is the header of an action: at most one event, and conditions.
type Trigger struct {
	Event      Event
	Conditions []Condition
}

func (t Trigger) String() string {
	var terms []string
	if t.Event != "" {
		terms = append(terms, string(t.Event))
	}
	for _, c := range t.Conditions {
		terms = append(terms, c.String())
	}
	return strings.Join(terms, " && ")
}

// ParseEvent checks an event's name. Old releases had names such as
// device-added-/dev/tty, so it refuses only what was surely meant otherwise.
func ParseEvent(name string) (Event, error) {
	switch {
	case name == "" || name == "&&":
		return "", errors.New("the event's name is missing")
	case strings.ContainsAny(name, "=& \t\n") || strings.HasPrefix(name, "property:"):
		return "", fmt.Errorf("%q is not an event's name; a property trigger reads property:NAME=VALUE, and fires when the property is set", name)
	}
	return Event(name), nil
}

func parseTrigger(words []string) (t Trigger, err error) {
	if len(words) == 0 {
		return t, errors.New(`"on" needs a trigger, such as boot or property:NAME=VALUE`)
	}
	named := map[string]bool{}
	for i, word := range words {
		term, isProperty := strings.CutPrefix(word, "property:")
		switch {
		case i%2 == 1 && word != "&&":
			return t, fmt.Errorf("expected && before %q", word)
		case i%2 == 1:
		case isProperty:
			name, value, ok := strings.Cut(term, "=")
			if !ok || name == "" {
				return t, fmt.Errorf("%q must read property:NAME=VALUE; the value * stands for any", word)
			}
			if named[name] {
				return t, fmt.Errorf("property %q is in the trigger twice", name)
			}
			t.Conditions, named[name] = append(t.Conditions, Condition{name, value}), true
		default:
			event, err := ParseEvent(word)
			if err != nil {
				return t, err
			}
			if t.Event != "" {
				return t, fmt.Errorf("a trigger can have only one event, and this has %q and %q", t.Event, event)
			}
			t.Event = event
		}
	}
	return t, nil
}

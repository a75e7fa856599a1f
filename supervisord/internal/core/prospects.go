package core

import (
	"fmt"
	"slices"
	"time"

	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/rc"
)

// Prospect is something in the rc files that would bring about what is missing.
type Prospect struct {
	Text      string
	Position  rc.Position
	Obstacles []Obstacle
}

// Obstacle is a part of a trigger that is not met, and what would meet it.
type Obstacle struct {
	Text      string
	Prospects []Prospect
}

// The bounds of a search: the prospects in one list and in all, and how far back it goes.
const (
	maxBreadth   = 8
	maxProspects = 40
	maxDepth     = 3
)

// search works back from something that has not happened, through the actions that would do it.
type search struct {
	*Machine
	found, depth int
	// followed holds the actions whose obstacles have been given, so that none is given twice and a cycle ends.
	followed []*rc.Action
}

func (m *Machine) newSearch() *search { return &search{Machine: m} }

// opOf returns what a command would mean now, or nil.
func (m *Machine) opOf(command rc.Command) rc.Op {
	words, err := expand.Words(command.Words, m.env.Property)
	if err != nil {
		return nil
	}
	op, _ := rc.ParseCommand(words, m.env.IDs) // One that is wrong does nothing.
	return op
}

// starters returns what would start a service that is stopped.
func (m *Machine) starters(s *service) []Prospect {
	name := s.def.Name
	starts := func(command rc.Command) bool {
		switch op := m.opOf(command).(type) {
		case rc.ServiceOp:
			return op.Name == name && (op.Verb == rc.Start || op.Verb == rc.Restart && !op.OnlyIfRunning || op.Verb == rc.Enable && s.Disabled)
		case rc.ExecStart:
			return op.Name == name
		case rc.InterfaceOp:
			return op.Verb != rc.Stop && slices.Contains(s.def.Interfaces, op.Interface)
		case rc.ClassOp:
			return slices.Contains(s.def.Classes, op.Class) && (op.Verb == rc.Start && !s.Disabled || op.Verb == rc.Restart && (!s.Disabled || !op.OnlyEnabled))
		}
		return false
	}
	all := m.newSearch().actions(starts)
	for _, other := range m.services {
		if i := slices.IndexFunc(other.def.OnRestart, starts); i >= 0 {
			command := other.def.OnRestart[i]
			all = append(all, Prospect{Text: fmt.Sprintf("%s at %s, when %s restarts", command, command.Position, other.title()), Position: command.Position})
		}
		if slices.Contains(other.def.Requires, name) {
			all = append(all, Prospect{Text: fmt.Sprintf("a start of %s, which requires it", other.title()), Position: other.def.Position})
		}
	}
	if s.def.Chord != nil {
		all = append(all, Prospect{Text: fmt.Sprintf("the key chord %d", s.def.Chord), Position: s.def.Position})
	}
	return shorten(all)
}

func shorten(all []Prospect) []Prospect {
	if len(all) <= maxBreadth+1 {
		return all
	}
	return append(all[:maxBreadth], Prospect{Text: fmt.Sprintf("and %d more", len(all)-maxBreadth)})
}

// setters returns what would set a property to a value, or with *, to any.
func (s *search) setters(name, value string) []Prospect {
	return shorten(s.actions(func(c rc.Command) bool {
		if c.Words[0] != "setprop" {
			return false
		}
		// A value that cannot be expanded now may be the right one later.
		op, ok := s.opOf(c).(rc.SetProp)
		return ok && op.Name == name && rc.Condition{Value: value}.FiredBy(op.Value) || !ok && c.Words[1] == name
	}))
}

// actions returns the first command of each action that does something.
func (s *search) actions(does func(rc.Command) bool) (all []Prospect) {
	for _, action := range s.config.Actions {
		i := slices.IndexFunc(action.Commands, does)
		if i < 0 {
			continue
		}
		command := action.Commands[i]
		p := Prospect{Text: Clip(command.String()) + fmt.Sprintf(" at %s, on %s", command.Position, Clip(action.Trigger.String())), Position: command.Position}
		if s.found++; len(all) <= maxBreadth && !slices.Contains(s.followed, action) {
			s.followed, s.depth = append(s.followed, action), s.depth+1
			p.Obstacles = s.obstacles(action, command)
			s.depth--
		}
		all = append(all, p)
	}
	return all
}

func (s *search) obstacles(action *rc.Action, command rc.Command) (all []Obstacle) {
	if slices.ContainsFunc(s.steps[mainLane].items, func(next step) bool { return next.Command.Position == command.Position }) {
		return []Obstacle{{Text: "waits for its turn in the queue"}}
	}
	if event := action.Trigger.Event; event != "" {
		all = append(all, s.awaitEvent(event))
	}
	for _, c := range action.Trigger.Conditions {
		if !c.Holds(s.env.Property(c.Name)) && len(all) < maxBreadth {
			all = append(all, s.awaitProperty(c))
		}
	}
	switch {
	case all != nil:
		return all
	case !s.Armed:
		return []Obstacle{{Text: "waits for property triggers to come alive, after the boot's events"}}
	}
	return []Obstacle{{Text: "its conditions hold, so it waits for one of them to be set again"}}
}

func (s *search) mayGoOn() bool { return s.depth < maxDepth && s.found < maxProspects }

func (s *search) awaitEvent(event rc.Event) Obstacle {
	o := Obstacle{Text: "waits for the event " + string(event)}
	at, fired := s.fired.items[event]
	switch {
	case slices.ContainsFunc(s.queue.items, func(e entry) bool { return e.Kind == eventEntry && e.Name == string(event) }):
		o.Text += ", which is in the queue"
	case fired:
		o.Text += fmt.Sprintf(", which last came %v into the boot", (at - s.Began).Round(time.Millisecond))
	case s.mayGoOn():
		o.Prospects = shorten(s.actions(func(c rc.Command) bool { return c.Words[0] == "trigger" && s.opOf(c) == rc.Fire{Event: event} }))
		if o.Prospects == nil {
			o.Text += ", which no action triggers"
		}
	}
	return o
}

func (s *search) awaitProperty(c rc.Condition) Obstacle {
	o := Obstacle{Text: fmt.Sprintf("waits for %s=%s; it is not set", c.Name, c.Value)}
	if value := s.env.Property(c.Name); value != "" {
		o.Text = fmt.Sprintf("waits for %s=%s; it is %q", c.Name, c.Value, Clip(value))
	}
	if subject := s.subjectOf(c.Name); subject != nil {
		o.Text += fmt.Sprintf(", and %s is %s", subject.def.Name, s.standing(subject))
	} else if s.mayGoOn() {
		if o.Prospects = s.setters(c.Name, c.Value); o.Prospects == nil {
			o.Text += ", and no action sets it so"
		}
	}
	return o
}

package core

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/initkit/initkit/internal/rc"
)

// maxQueued bounds the queue.
const maxQueued = 1 << 14

// entryKind says what waits in the queue.
type entryKind string

const (
	eventEntry    entryKind = "event"
	propertyEntry entryKind = "property"
	// loadEntry loads the persistent properties, which old releases did unasked.
	loadEntry entryKind = "load"
	// armEntry queues sweepEntry, which so comes after the events that late-init triggers.
	armEntry entryKind = "arm"
	// sweepEntry brings property triggers alive, and runs those that hold already.
	sweepEntry entryKind = "sweep"
)

// entry is an event in the queue.
type entry struct {
	Kind   entryKind
	Name   string  `json:",omitempty"`
	Value  string  `json:",omitempty"`
	Reason string  `json:",omitempty"`
	Cause  causeID `json:",omitempty"`
}

func (m *Machine) queueBoot() {
	events := func(names ...string) {
		for _, name := range names {
			m.queue.push(entry{Kind: eventEntry, Name: name, Reason: "the boot", Cause: theBoot})
		}
	}
	events("early-init", "init")
	switch {
	case m.env.Property("ro.bootmode") == "charger":
		events("charger")
	case m.config.Classic():
		events("early-fs", "fs", "post-fs", "post-fs-data")
		m.queue.push(entry{Kind: loadEntry})
		events("early-boot", "boot")
	default:
		events("late-init")
	}
	m.queue.push(entry{Kind: armEntry})
}

// Trigger appends a named event to the queue.
func (m *Machine) Trigger(event rc.Event, reason string) *Refusal {
	if refusal := m.refuseInShutdown(); refusal != nil {
		return refusal
	}
	return m.enqueue(entry{Kind: eventEntry, Name: string(event), Reason: reason, Cause: m.outsider(reason).cause})
}

func (m *Machine) enqueue(e entry) *Refusal {
	if m.queue.len() >= maxQueued {
		return refuse(Busy, "the action queue is full (%d events); look for a trigger loop, or a command that holds it", maxQueued)
	}
	m.Overflowing = false
	m.queue.push(e)
	return nil
}

// Change is a property change or a control, from propd's stream.
type Change struct {
	Sequence    Sequence
	Name, Value string
	// One of these says who made it: a process, a file, or something else.
	From *Caller
	File rc.Position
	By   string
}

// setter returns who made the change.
func (c Change) setter() Cause {
	switch {
	case c.From != nil:
		return Cause{Kind: ProcessCause, Process: c.From}
	case c.File.File != "":
		return Cause{Kind: FileCause, Position: c.File}
	}
	return Cause{Kind: OtherCause, Text: c.By}
}

// PropertyChanged feeds in the next change.
func (m *Machine) PropertyChanged(c Change) {
	m.SkipTo(c.Sequence)
	if m.control(c) {
		return
	}
	cause := m.noteSetter(c)
	m.noteCompletion(c, cause)
	for id := range m.Lanes {
		if current := m.Lanes[id].Current; current != nil && current.Property == (Set{c.Name, c.Value}) {
			current.Property = Set{}
		}
	}
	if !m.Armed || m.Phase == ShuttingDown || len(m.firedBy(c.Name, c.Value)) == 0 {
		return
	}
	if cause == 0 {
		cause = m.setterCause(c)
	}
	if refusal := m.enqueue(entry{propertyEntry, c.Name, c.Value, m.causes.items[cause].String(), cause}); refusal != nil && !m.Overflowing {
		m.Overflowing = true
		m.Notice(LevelError, rc.Position{}, fmt.Sprintf("dropping triggers, from %s=%s on: %s", c.Name, c.Value, refusal.Message))
	}
}

// Awaited returns the properties whose changes can make the queue go on, as far as the files say.
func (m *Machine) Awaited() []string {
	names := slices.Collect(maps.Keys(m.byProperty))
	for _, action := range m.config.Actions {
		for _, c := range action.Commands {
			if c.Words[0] == "wait_for_prop" && len(c.Words) > 1 {
				names = append(names, c.Words[1])
			}
		}
	}
	// The API's text must be UTF-8, and a valid name is.
	return slices.DeleteFunc(names, func(name string) bool { return !utf8.ValidString(name) })
}

// SkipTo says that the stream stands at this change. It goes back only if propd
// had to create the area again, and so counts from 0.
func (m *Machine) SkipTo(sequence Sequence) {
	if sequence < m.Cursor {
		m.Published = 0
		m.echoes.clear()
		for id := range m.Lanes {
			m.Lanes[id].Await = 0
		}
	}
	m.Cursor, m.unsaved.header = sequence, true
}

// take fixes which actions an event runs, so that none can alter that for its siblings.
func (m *Machine) take(e entry) {
	var candidates []*rc.Action
	trigger, changed := e.Name, ""
	switch e.Kind {
	case loadEntry:
		m.steps[mainLane].push(step{Command: rc.Command{Words: []string{"load_persist_props"}}, Cause: theBoot})
		return
	case armEntry:
		m.queue.push(entry{Kind: sweepEntry, Reason: "the boot", Cause: theBoot})
		return
	case sweepEntry:
		m.Armed, trigger = true, "property:*"
		candidates = slices.DeleteFunc(slices.Clone(m.config.Actions), func(a *rc.Action) bool { return a.Trigger.Event != "" })
	case eventEntry:
		if candidates = m.byEvent[rc.Event(e.Name)]; candidates != nil {
			m.fired.set(rc.Event(e.Name), m.now)
		}
	case propertyEntry:
		candidates, changed = m.firedBy(e.Name, e.Value), e.Name
		trigger = rc.Condition{Name: e.Name, Value: e.Value}.String()
	}
	m.record(LevelInfo, Record{Kind: TriggerRecord, Text: trigger, Reason: e.Reason, After: m.serviceBehind(e.Cause)})
	fails := func(c rc.Condition) bool {
		if c.Name == changed {
			return !c.FiredBy(e.Value)
		}
		return !c.Holds(m.env.Property(c.Name))
	}
	for _, action := range candidates {
		if slices.ContainsFunc(action.Trigger.Conditions, fails) {
			continue
		}
		m.steps[mainLane].push(step{Action: action.Trigger.String(), Command: rc.Command{Position: action.Position}, Cause: m.actionCause(action, e)})
		for _, command := range action.Commands {
			m.steps[mainLane].push(step{Command: command})
		}
	}
}

// actionCause returns the cause for an action that an entry runs.
func (m *Machine) actionCause(action *rc.Action, e entry) causeID {
	c := Cause{Kind: ActionCause, Text: e.Name, Position: action.Position}
	if e.Kind == eventEntry {
		return m.addCause(c, TriggeredBy, e.Cause)
	}
	if e.Kind == sweepEntry {
		// Of the conditions, the one that was met last, as far as is known.
		e.Name = slices.MaxFunc(action.Trigger.Conditions, func(a, b rc.Condition) int {
			return cmp.Compare(m.setters.items[a.Name], m.setters.items[b.Name])
		}).Name
		e.Value, e.Cause, c.HeldAt = m.env.Property(e.Name), cmp.Or(m.setters.items[e.Name], theBoot), m.Cursor+1
	}
	c.Text = e.Name + "=" + e.Value
	return m.addCause(c, SetBy, e.Cause)
}

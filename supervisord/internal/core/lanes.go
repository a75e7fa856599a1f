package core

import (
	"cmp"
	"slices"
	"time"

	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/rc"
)

// laneID names a line of commands that run one after another.
type laneID int

const (
	// noLane owns the effects that no command waits for.
	noLane laneID = iota
	mainLane
	// restartLane runs onrestart commands. The queue waits while it has any.
	restartLane
	laneCount
)

// step is the start of an action, the end of a service's onrestart commands, or
// else a command.
type step struct {
	Action  string         `json:",omitempty"`
	Release rc.ServiceName `json:",omitempty"`
	Command rc.Command     `json:",omitzero"`
	// Cause, if set, is that of this command and those after it.
	Cause causeID `json:",omitempty"`
}

// laneState says what the present command waits for: all effects that it caused,
// and then for its property changes to come back on propd's stream. So the next
// command sees them, and their triggers have a fixed place in the queue.
type laneState struct {
	Current *execution `json:",omitempty"`
	Effects int        `json:",omitempty"`
	Await   Sequence   `json:",omitempty"`
	Cause   causeID    `json:",omitempty"`
}

// execution is a command that has begun.
type execution struct {
	Command rc.Command
	Began   time.Duration
	Error   string `json:",omitempty"`
	Level   Level
	// It also holds its lane until Service has ended, or Property is so.
	Service  rc.ServiceName `json:",omitempty"`
	Property Set            `json:",omitzero"`
	// Dying counts the processes that it has killed and that have yet to end.
	Dying int `json:",omitempty"`
	// Cause is its own, once it has one. Loads means that it is why properties come from files now.
	Cause causeID `json:",omitempty"`
	Loads bool    `json:",omitempty"`
}

// killPatience is how long a command waits for those, as in Android. So a stop
// and then a start do the same every time.
const killPatience = 2200 * time.Millisecond

// awaitEnd makes the present command, if there is one, wait for a service that it kills.
func (m *Machine) awaitEnd(s *service) {
	if e := m.Lanes[m.onBehalf].Current; e != nil && !s.Awaited[m.onBehalf] {
		s.Awaited[m.onBehalf] = true
		e.Dying++
	}
}

// waitsFor reports whether a lane's command is held by a service's process.
func (m *Machine) waitsFor(id laneID, s *service) bool {
	e := m.Lanes[id].Current
	return s.Awaited[id] || e != nil && e.Service == s.def.Name
}

// releaseHolds lets the commands that wait for a service's end go on.
func (m *Machine) releaseHolds(s *service) {
	for id := mainLane; id < laneCount; id++ {
		if !m.waitsFor(id, s) {
			continue
		}
		e := m.Lanes[id].Current
		if s.Awaited[id] {
			s.Awaited[id] = false
			e.Dying--
		}
		// A oneshot that is restarting has its run still ahead of it.
		if e.Service == s.def.Name && (s.State == Stopped || s.State == Listening || !s.Oneshot) {
			e.Service = ""
		}
	}
}

// stopAwaiting gives up on the processes that a lane's command has killed.
func (m *Machine) stopAwaiting(id laneID) {
	e := m.Lanes[id].Current
	if e == nil || e.Dying == 0 {
		return
	}
	e.Dying, m.unsaved.header = 0, true
	for _, s := range m.byName {
		if s.Awaited[id] {
			m.touch(s).Awaited[id] = false
		}
	}
}

// fail keeps the first error.
func (e *execution) fail(level Level, message string) {
	if e.Error == "" {
		e.Error, e.Level = message, level
	}
}

func (m *Machine) laneIdle(id laneID) bool {
	return m.Lanes[id].Current == nil && m.steps[id].len() == 0
}

func (m *Machine) stepLane(id laneID) bool {
	lane := &m.Lanes[id]
	if e := lane.Current; e != nil {
		if lane.Effects > 0 || m.Cursor < lane.Await || e.Dying > 0 || e.Service != "" || e.Property.Name != "" {
			return false
		}
		m.finish(lane)
		return true
	}
	if m.steps[id].len() == 0 {
		return false
	}
	next := m.steps[id].pop()
	lane.Cause = cmp.Or(next.Cause, lane.Cause)
	switch {
	case next.Action != "":
		m.record(LevelDebug, Record{Kind: ActionRecord, Text: next.Action, Position: next.Command.Position})
	case next.Release != "" && slices.ContainsFunc(m.steps[id].items, func(s step) bool { return s.Release == "" }):
		// Services that restart each other must all be down when the last one's commands run.
		m.steps[id].push(next)
	case next.Release != "":
		m.release(m.byName[next.Release])
	default:
		lane.Current = &execution{Command: next.Command, Began: m.now, Level: LevelDebug}
		m.onBehalf = id
		m.begin(lane.Current)
		m.onBehalf = noLane
		if e := lane.Current; id == restartLane && e != nil {
			// Nothing that may take forever holds up other services' restarts.
			e.Service, e.Property = "", Set{}
		}
	}
	return true
}

func (m *Machine) begin(e *execution) {
	// A keyword has no $ in it, so it comes through unchanged.
	words, err := expand.Words(e.Command.Words, m.env.Property)
	var op rc.Op
	if err == nil {
		e.Command.Words = words
		op, err = rc.ParseCommand(words, m.env.IDs)
	}
	if err != nil {
		e.fail(LevelError, err.Error())
	} else if refusal := m.execute(op, e); refusal != nil {
		e.fail(LevelError, refusal.Message)
	}
}

func (m *Machine) finish(lane *laneState) {
	e := lane.Current
	lane.Current = nil
	m.record(e.Level, Record{
		Kind: CommandRecord, Position: e.Command.Position, Words: e.Command.Words, Duration: m.now - e.Began, Error: e.Error,
		OnRestart: lane == &m.Lanes[restartLane],
	})
}

// abandon empties a lane. Its effects go on, with nothing waiting for them.
func (m *Machine) abandon(id laneID, why string, level Level) {
	m.stopAwaiting(id)
	lane := &m.Lanes[id]
	if e := lane.Current; e != nil {
		if lane.Effects > 0 || e.Service != "" || e.Property.Name != "" {
			e.fail(level, why)
		}
		m.finish(lane)
	}
	m.steps[id].clear()
	for _, e := range m.pending {
		if e.Lane == id {
			e.Lane = noLane
			m.unsaved.effects = append(m.unsaved.effects, e.ID)
		}
	}
	m.Lanes[noLane].Effects += lane.Effects
	*lane = laneState{}
}

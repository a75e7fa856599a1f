// Package core is supervisord's policy: the action queue and the states of the
// services. It is a pure state machine. Methods feed it events, and it answers
// with effects; it makes no system call and has no clock.
//
// Whoever drives it goes round this loop:
//
//  1. Call Tick with the time, then feed it what has happened, then call Step.
//  2. Commit what Save gives, if the state is to outlive the process.
//  3. Carry out TakeEffects, and report each through Done when it is finished.
//
// An effect stays in the saved state until it is done, so a restored machine
// issues it again. That is all there is to recovery on this side.
package core

import (
	"cmp"
	"fmt"
	"time"

	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
)

// Phase is the stage of the device's life.
type Phase string

// The phases.
const (
	Booting      Phase = "booting"
	Up           Phase = "running"
	ShuttingDown Phase = "shutting down"
)

// Sequence is the number that propd gives a change.
type Sequence uint64

// header is the part of the state that is small enough to save whole.
type header struct {
	Phase Phase
	Began time.Duration
	// Cursor is the newest property change that has been fed in, and Published
	// the newest that this machine has caused.
	Cursor, Published Sequence
	// Armed is set once property triggers are alive.
	Armed      bool
	LogLevel   Level
	LastEffect EffectID
	LastExec   uint64
	LastCause  causeID  `json:",omitempty"`
	Boot       bootSpan `json:",omitzero"`
	Lanes      [laneCount]laneState
	Shutdown   shutdown `json:",omitzero"`
	// Scope and Limits are what later launches inherit.
	Scope  Scope      `json:",omitzero"`
	Limits []rc.Limit `json:",omitempty"`
	// Started holds the classes that are started, whose new members a reload starts.
	Started []rc.Class `json:",omitempty"`
	// PostData is set by mark_post_data.
	PostData bool `json:",omitempty"`

	SELinuxNoticed bool `json:",omitempty"`
	Overflowing    bool `json:",omitempty"`
}

// Machine is the whole state. It is not safe for concurrent use.
type Machine struct {
	header
	memory
	index
	env    rc.Environment
	config *rc.Config
	now    time.Duration

	queue   fifo[entry]
	steps   [laneCount]fifo[step]
	history fifo[sealed]
	exports []rc.Variable

	services []*service
	byName   map[rc.ServiceName]*service
	byPID    map[proc.PID]*service
	// restarts holds those that are Restarting and not Held. timed holds those with
	// timers, each under a time that is no later than its first; see nextTimer.
	restarts, timed agenda
	// unready holds the services that the boot waits for.
	unready map[*service]bool
	// rewatch holds the services whose [Watch] may have changed.
	rewatch map[rc.ServiceName]bool
	// changed holds the services that may have let another start or stop since advanceOrder.
	changed []rc.ServiceName

	pending map[EffectID]*Effect
	issued  []Effect
	// onBehalf is the lane that has to wait for the effects that are issued now.
	onBehalf laneID
	messages []Message
	unsaved  unsaved
}

func newMachine(config *rc.Config, env rc.Environment) *Machine {
	m := &Machine{
		byName: map[rc.ServiceName]*service{}, byPID: map[proc.PID]*service{},
		pending: map[EffectID]*Effect{}, rewatch: map[rc.ServiceName]bool{},
		unready: map[*service]bool{},
		memory:  memory{claims: map[Set][]*Effect{}},
	}
	m.configure(config, env)
	for _, def := range config.Services {
		m.addService(def)
	}
	return m
}

// configure takes all from a configuration but its services.
func (m *Machine) configure(config *rc.Config, env rc.Environment) {
	m.env, m.config = env, config
	m.index = newIndex(config)
	for _, def := range config.Services {
		m.noteChange(def.Name)
	}
}

// maxDiagnostics keeps a file that is no rc file at all from flooding the console.
const maxDiagnostics = 1000

// Boot returns a machine with the boot events in its queue.
func Boot(config *rc.Config, env rc.Environment, now time.Duration) *Machine {
	m := newMachine(config, env)
	m.now, m.Began, m.LogLevel = now, now, LevelNotice
	m.enter(Booting, "supervisord started")
	m.report(config.Diagnostics)
	m.queueBoot()
	return m
}

func (m *Machine) report(diagnostics []rc.Diagnostic) {
	for i, d := range diagnostics {
		if i == maxDiagnostics {
			m.Notice(LevelError, rc.Position{}, fmt.Sprintf("%d more mistakes are not shown", len(diagnostics)-i))
			break
		}
		level := LevelError
		if d.Severity == rc.Warning {
			level = LevelWarning
		}
		m.Notice(level, d.Position, d.Message)
	}
}

func (m *Machine) enter(phase Phase, reason string) {
	m.Phase = phase
	level := LevelInfo
	if phase == ShuttingDown && m.Shutdown.Failed {
		level = LevelError
	} else if phase == ShuttingDown && m.Shutdown.Request != "shutdown,container" {
		level = LevelNotice
	}
	m.record(level, Record{Kind: PhaseRecord, Phase: phase, Reason: reason})
}

// Tick sets the time, which never goes back, and acts on the timers that are due.
func (m *Machine) Tick(now time.Duration) {
	m.now = now
	for id := mainLane; id < laneCount; id++ {
		if e := m.Lanes[id].Current; e != nil && now >= e.Began+killPatience {
			m.stopAwaiting(id)
		}
	}
	m.fireTimers()
	m.restartDue()
}

// Deadline returns the time of the next timer, if there is one.
func (m *Machine) Deadline() (at time.Duration, ok bool) {
	consider := func(timer time.Duration, set bool) {
		if set && (!ok || timer < at) {
			at, ok = timer, true
		}
	}
	consider(m.Shutdown.Deadline, m.Phase == ShuttingDown && m.Shutdown.Stage != poweringOff)
	for _, lane := range m.Lanes {
		if e := lane.Current; e != nil {
			consider(e.Began+killPatience, e.Dying > 0)
		}
	}
	restart, timer := m.restarts.first(), m.nextTimer()
	consider(restart.at, restart.service != nil && !m.congested())
	consider(timer.at, timer.service != nil)
	return at, ok
}

// Step does one piece of work, such as one command, and reports whether there
// was any. Feeding events between steps keeps a trigger loop from starving them.
func (m *Machine) Step() bool {
	m.forgetCauses()
	switch {
	case m.advanceShutdown(), m.advanceOrder():
	case !m.laneIdle(restartLane):
		return m.stepLane(restartLane)
	case !m.laneIdle(mainLane):
		return m.stepLane(mainLane)
	case m.queue.len() > 0:
		m.take(m.queue.pop())
	case m.Phase == Booting:
		m.enter(Up, "the action queue has run empty")
		m.Boot.Emptied, m.Boot.Last = m.now, m.history.tail()
	default:
		m.endBoot()
		return false
	}
	return true
}

// Status is what the device is doing.
type Status struct {
	Phase      Phase
	Now, Began time.Duration
	// Current is the command that holds the queue, if it has any Words.
	Current      rc.Command
	CurrentBegan time.Duration
	Queued       int
	Cursor       Sequence
	// Idle means that there is nothing to do until a timer or the world outside gives cause.
	Idle       bool
	LastRecord uint64
}

// Status returns what the device is doing.
func (m *Machine) Status() Status {
	status := Status{
		Phase: m.Phase, Now: m.now, Began: m.Began, Queued: m.queue.len(), Cursor: m.Cursor,
		LastRecord: m.history.tail(),
		Idle: m.Phase == Up && m.queue.len() == 0 && m.laneIdle(mainLane) && m.laneIdle(restartLane) &&
			len(m.pending) == 0 && len(m.changed) == 0 && m.Cursor >= m.Published,
	}
	if current := cmp.Or(m.Lanes[restartLane].Current, m.Lanes[mainLane].Current); current != nil {
		status.Current, status.CurrentBegan = current.Command, current.Began
	}
	return status
}

package core

import (
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/power"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/sockets"
)

// EffectID numbers the effects of a boot, from 1.
type EffectID uint64

// Effect is something for the driver to do. One of the pointers is set.
type Effect struct {
	ID   EffectID
	Lane laneID `json:",omitempty"`

	// These two must be done in the order of their IDs.
	Launch  *Launch  `json:",omitempty"`
	Cleanup *Cleanup `json:",omitempty"`

	// So must these three, so that whoever gets an answer finds the properties up to date.
	Set    *Set    `json:",omitempty"`
	Load   *Load   `json:",omitempty"`
	Answer *Answer `json:",omitempty"`

	Signal *Signal `json:",omitempty"`
	// Run is an expanded command that parses to an [rc.SystemOp].
	Run   *rc.Command `json:",omitempty"`
	Power *Power      `json:",omitempty"`

	// Scope goes with Run.
	Scope Scope `json:",omitzero"`
	// Cause goes with Set, until the change has come back.
	Cause causeID `json:",omitempty"`
}

// Scope is what chroot, chdir and setcon have set, for later commands and launches.
type Scope struct {
	// Root is a path in supervisord's root, and Dir one in Root. Empty means /.
	Root string `json:",omitempty"`
	Dir  string `json:",omitempty"`
	// Domain is the SELinux label from which a program without one of its own makes its transition.
	Domain string `json:",omitempty"`
}

// Launch creates a service's process.
type Launch struct {
	Service rc.ServiceName
	Argv    []string
	// Env is what to add to the base environment; a later entry wins.
	Env      []rc.Variable  `json:",omitempty"`
	Identity rc.Identity    `json:",omitzero"`
	Sockets  []sockets.Spec `json:",omitempty"`
	// Limits are set in their order.
	Limits []rc.Limit `json:",omitempty"`
	Scope
	Setup    rc.Setup      `json:",omitzero"`
	Watchdog time.Duration `json:",omitempty"`
	// ListenOnly binds the sockets, and creates no process.
	ListenOnly bool `json:",omitempty"`
}

// Cleanup removes the sockets of a process that has ended, or all that a service had that has Stopped.
type Cleanup struct {
	Sockets []sockets.Spec `json:",omitempty"`
	Stopped rc.ServiceName `json:",omitempty"`
	// Changed is a service's new sockets. Those that it kept and are not among them are removed.
	Changed *Launch `json:",omitempty"`
}

// Set sets a property.
type Set struct{ Name, Value string }

// Load has propd read the persistent store, or else the .prop files.
type Load struct{ Persistent bool }

// Ticket says who waits for the outcome of a request. One field is set.
type Ticket struct {
	// Control is the number of a ctl.* or sys.powerctl set.
	Control Sequence `json:",omitempty"`
	// Call is the driver's own number for a call of the API.
	Call uint64 `json:",omitempty"`
}

// Answer gives the outcome of a request.
type Answer struct {
	Ticket  Ticket
	Refusal *Refusal `json:",omitempty"`
}

// Signal signals a service's process group.
type Signal struct {
	Process Process
	Signal  unix.Signal
	Service rc.ServiceName `json:",omitempty"`
	// Alone leaves out the group, because the process passes the signal on.
	Alone bool `json:",omitempty"`
}

// Power tells PID 1 of a shutdown: that it will take no longer than Within, or
// if that is 0, that the services have stopped.
type Power struct {
	Request power.Request
	Failed  bool
	Within  time.Duration
}

// Process is a service's main process. A pid alone may have been reused while
// no supervisord was running, so it comes with the span in which it was forked.
type Process struct {
	PID         proc.PID
	From, Until time.Duration
}

// Matches reports whether the process with this pid that was born then is this one.
func (p Process) Matches(born time.Duration) bool { return born+proc.Tick > p.From && born <= p.Until }

// Result is the outcome of an effect.
type Result struct {
	ID EffectID
	// Error is empty on success. NotFound says that it is about a missing file,
	// and Shortage that a Launch lacked pids, descriptors or memory.
	Error              string
	NotFound, Shortage bool
	// Warnings are about a Launch or a Run that went ahead all the same.
	Warnings []string
	// Refused is the tuning that a Launch went without.
	Refused []string

	PID      proc.PID // Of a Launch.
	Sequence Sequence // Of a Set or a Load.

	// The rest is what a Run asks of the machine.
	Exports []rc.Variable
	Scope   *Scope
	// Publish holds read-only properties, of which those that are unset are set.
	Publish []Set
	// Update holds other properties, of which those that differ are set.
	Update  []Set
	Event   rc.Event
	Skipped *rc.Skip
}

// RefusalKind says why a request was refused.
type RefusalKind string

// The kinds of refusal.
const (
	Invalid  RefusalKind = "invalid"
	NotFound RefusalKind = "not found"
	Failed   RefusalKind = "failed"
	Busy     RefusalKind = "busy"
)

// Refusal is a request's error.
type Refusal struct {
	Kind    RefusalKind
	Message string
}

func refuse(kind RefusalKind, format string, args ...any) *Refusal {
	return &Refusal{kind, fmt.Sprintf(format, args...)}
}

// maxPending is the number of unfinished effects at which no more restarts and
// requests are taken on. It is reached only while propd is away.
const maxPending = 1 << 16

func (m *Machine) congested() bool { return len(m.pending) >= maxPending }

func (m *Machine) issue(e Effect) {
	m.LastEffect++
	e.ID, e.Lane = m.LastEffect, m.onBehalf
	m.Lanes[e.Lane].Effects++
	m.pending[e.ID] = &e
	m.issued = append(m.issued, e)
	m.unsaved.effects = append(m.unsaved.effects, e.ID)
}

// TakeEffects returns the effects that were issued since the last call, oldest first.
func (m *Machine) TakeEffects() []Effect {
	issued := m.issued
	m.issued = nil
	return issued
}

// Done reports the outcome of an effect.
func (m *Machine) Done(result Result) {
	e := m.pending[result.ID]
	if e == nil {
		return
	}
	delete(m.pending, e.ID)
	m.unsaved.effects = append(m.unsaved.effects, e.ID)
	lane := &m.Lanes[e.Lane]
	lane.Effects--
	lane.Await = max(lane.Await, result.Sequence)
	m.Published = max(m.Published, result.Sequence)
	m.expectEcho(e, result.Sequence)

	m.onBehalf = e.Lane
	defer func() { m.onBehalf = noLane }()
	if e.Run != nil {
		m.ran(*e.Run, result)
	}
	switch {
	case e.Launch != nil:
		m.launched(m.byName[e.Launch.Service], e.Launch, result)
	case result.Error == "":
	case lane.Current == nil:
		m.Notice(LevelError, rc.Position{}, result.Error)
	case result.NotFound:
		// Android's files touch many paths that only some kernels have.
		lane.Current.fail(LevelWarning, result.Error)
	default:
		lane.Current.fail(LevelError, result.Error)
	}
}

// Package live drives the core on a real machine: it feeds it what happens,
// saves its state, and carries out its effects.
//
// One goroutine owns the core and never blocks on anything else. Nothing that a
// turn decides is seen outside, as an effect, an answer or a reaped child, until
// the turn is committed; so a successor finds a state that the world agrees with.
package live

import (
	"context"
	"os"
	"os/signal"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/hang"
	"github.com/initkit/initkit/internal/initlink"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/pulse"
	"github.com/initkit/initkit/internal/rc"
	propertyv1 "github.com/initkit/initkit/proto/property/v1"
	"github.com/initkit/initkit/supervisord/internal/capture"
	"github.com/initkit/initkit/supervisord/internal/cgroup"
	"github.com/initkit/initkit/supervisord/internal/core"
	"github.com/initkit/initkit/supervisord/internal/keychord"
	"github.com/initkit/initkit/supervisord/internal/lmkclient"
	"github.com/initkit/initkit/supervisord/internal/poller"
	"github.com/initkit/initkit/supervisord/internal/spawn"
	"github.com/initkit/initkit/supervisord/internal/system"
)

// turnSize bounds the inputs, and the steps, of one turn, so that neither starves the other.
const turnSize = 64

// A loop that stays busy rests after each spell, unless an input comes. Go looks at
// the sockets only every 10 ms while its one processor has work.
const busySpell, restTime = time.Millisecond, time.Millisecond

// Loop is the running supervisor.
type Loop struct {
	log      *console.Log
	propd    *propertyv1.Client
	init     *initlink.Link // Nil when supervisord was started by hand.
	store    *store
	slot     *spawn.Slot
	launcher *system.Launcher
	poller   *poller.Poller
	// output is nil when the services write straight to the console.
	output *capture.Capture
	// runner and configs are used by the goroutines of commands and calls.
	runner  *system.Runner
	configs *configs
	// resumed is set when a predecessor booted the device.
	resumed bool

	inbox     chan func()
	publisher *publisher
	launches  launches
	urgency   urgency
	lmkd      *lmkclient.Client

	// The rest belongs to the goroutine of Run.
	machine *core.Machine
	env     rc.Environment
	keys    *keychord.Watcher
	pulse   pulse.Pulse
	// committed runs after the present turn's commit.
	committed []func()
	changed   chan struct{}
	calls     map[uint64]chan<- *core.Refusal
	lastCall  uint64
	// undone are the effects that a predecessor left.
	undone      []core.Effect
	childExited bool
	adopted     map[proc.PID]adoptee
	hearings    map[rc.ServiceName]*hearing
	killable    killable
	// stopped holds the processes that are being timed because a signal has stopped them.
	stopped  map[core.Process]bool
	finished bool
}

// Run supervises until ctx ends, or without PID 1, until a shutdown has finished.
func (l *Loop) Run(ctx context.Context) {
	children := make(chan os.Signal, 1)
	signal.Notify(children, unix.SIGCHLD)
	defer signal.Stop(children)
	go l.publisher.run(ctx)
	l.launches.work = make(chan *job, spawn.Places)
	go l.runLaunches(ctx)
	l.lmkd = lmkclient.Start(ctx, layout.SocketDir)
	l.urgency.set(l.machine.Awaited())
	go l.followProperties(ctx, l.machine.Status().Cursor)
	if l.init != nil {
		go l.followInit()
	}
	go l.followServices()
	l.pulse.Begin()
	l.machine.Resume(proc.Now())
	l.machine.Tick(proc.Now())
	l.adopt()
	l.findStopped()
	l.watchKeys()
	l.watchPowerButton()

	timer := time.NewTimer(0)
	defer timer.Stop()
	var busySince time.Time
	for !l.finished {
		select {
		case <-ctx.Done():
			return
		case <-l.pulse.Asked:
			l.pulse.Answer()
			continue
		case <-children:
			l.childExited = true
			if hang.IsStopped(hang.AnyChild) {
				l.findStopped()
			}
		case <-timer.C:
		case input := <-l.inbox:
			l.pulse.Begin()
			l.feed(input)
		}
		l.pulse.Begin()
		if busySince.IsZero() {
			busySince = time.Now()
		}
		busy := l.turn()
		if busy && time.Since(busySince) < busySpell {
			timer.Reset(0)
			continue
		}
		if busySince = (time.Time{}); busy {
			timer.Reset(restTime)
		} else if deadline, ok := l.machine.Deadline(); ok {
			timer.Reset(deadline - proc.Now())
		} else {
			timer.Stop()
		}
	}
}

func (l *Loop) feed(input func()) {
	l.machine.Tick(proc.Now())
	input()
}

// turn reports whether more work is ready.
func (l *Loop) turn() (busy bool) {
	for range min(len(l.inbox), turnSize) {
		l.feed(<-l.inbox)
	}
	l.collectLaunches()
	l.machine.Tick(proc.Now())
	if busy = l.collectChild(); busy {
		l.machine.Tick(proc.Now()) // Its replacement may be due at once.
	}
	steps := 0
	for steps < turnSize && l.machine.Step() {
		steps++
	}

	watches := l.machine.TakeWatches()
	l.killable.update(l.machine, watches)
	if l.store.commit(l.machine) {
		close(l.changed)
		l.changed = make(chan struct{})
		l.lmkd.Update(l.killable.oldestFirst) // Any change may be the news that an lmkd listens.
	}
	for _, message := range l.machine.TakeMessages() {
		l.tell(message)
	}
	for _, then := range l.committed {
		then()
	}
	l.committed = l.committed[:0]
	l.rewatch(watches)
	effects := slices.Concat(l.undone, l.machine.TakeEffects())
	l.undone = nil
	return l.dispatch(effects) || busy || steps == turnSize
}

func (l *Loop) tell(message core.Message) {
	if message.Quiet {
		l.log.Record(console.Level(message.Level), message.String())
	} else {
		l.log.Print(console.Level(message.Level), message.String())
	}
}

func (l *Loop) afterCommit(then func()) { l.committed = append(l.committed, then) }

// wake causes a turn. Any goroutine may call it.
func (l *Loop) wake() {
	select {
	case l.inbox <- func() {}:
	default: // One is due already.
	}
}

// notice reports a problem from another goroutine.
func (l *Loop) notice(message string) {
	l.inbox <- func() { l.machine.Notice(core.LevelError, rc.Position{}, message) }
}

// Do runs f on the machine, and returns once what it did is committed. The
// channel is closed when the machine next changes.
func (l *Loop) Do(ctx context.Context, f func(*core.Machine)) (changed <-chan struct{}, err error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	done := make(chan (<-chan struct{}), 1)
	input := func() {
		f(l.machine)
		next := l.changed
		l.afterCommit(func() { done <- next })
	}
	select {
	case l.inbox <- input:
		return <-done, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Request starts, stops or restarts a service, and waits for the outcome.
func (l *Loop) Request(ctx context.Context, request core.Request) (*core.Refusal, error) {
	answer := make(chan *core.Refusal, 1)
	_, err := l.Do(ctx, func(m *core.Machine) {
		l.lastCall++
		request.Ticket, l.calls[l.lastCall] = core.Ticket{Call: l.lastCall}, answer
		m.Request(request)
	})
	if err != nil {
		return nil, err
	}
	select {
	case refusal := <-answer:
		return refusal, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Meter measures what the services use now. Any goroutine may call it.
func (l *Loop) Meter() cgroup.Meter { return l.launcher.Cgroups.Meter() }

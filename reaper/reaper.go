// Package reaper is PID 1. It mounts what the daemons need, reaps, holds what
// must outlive a daemon, keeps propd and supervisord alive, and powers off.
//
// It parses no configuration and links no gRPC, because it is the one process
// whose crash nothing can repair.
package reaper

import (
	"fmt"
	"maps"
	"os"
	"os/signal"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/hang"
	"github.com/initkit/initkit/internal/initlink"
	"github.com/initkit/initkit/internal/power"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/shortage"
)

// reaper is the state of the main loop, which alone touches it.
type reaper struct {
	log       *console.Log
	container bool
	daemons   []*daemon
	orphans   orphans
	store     *store
	janitor   janitor
	// patience is how long a daemon may hang, or 0 for ever.
	patience time.Duration

	children  chan os.Signal
	requests  chan os.Signal
	messages  chan received
	due       chan *daemon
	beats     chan beat
	looks     chan *vigil
	link      *initlink.Link // To the present supervisord, if there is one.
	ending    ending         // The shutdown that is under way, if any.
	overdue   <-chan time.Time
	finishing bool
	rescue    rescue
}

// ending is how the boot is to end.
type ending struct {
	request power.Request
	failed  bool
}

// received is a message, and the link that it came on.
type received struct {
	initlink.Message
	link *initlink.Link
}

// Main runs PID 1. It returns only in a container, or when it is not PID 1.
func Main() int {
	if os.Getpid() != 1 {
		fmt.Fprintln(os.Stderr, `init: this program runs only as PID 1; to try a device, use "initkit run"`)
		return 2
	}
	r := &reaper{
		log:      console.New("init", os.Stderr),
		children: make(chan os.Signal, 1),
		requests: make(chan os.Signal, len(stopSignals)),
		messages: make(chan received),
		due:      make(chan *daemon),
		beats:    make(chan beat),
		looks:    make(chan *vigil),
	}
	// Go would exit on many signals, and the kernel panics when PID 1 exits.
	// Catching them, unlike ignoring them, is not inherited by the daemons.
	// The first call also gets those that have come already.
	signal.Notify(r.requests, slices.Collect(maps.Keys(stopSignals))...)
	signal.Notify(r.children, unix.SIGCHLD)
	signal.Notify(make(chan os.Signal, 1))
	unix.Umask(0)
	takeOverCollection()

	r.container = !takeCtrlAltDel()
	r.supervise()
	return r.finish()
}

// supervise runs until the boot is to end.
func (r *reaper) supervise() {
	defer func() {
		if fault := recover(); fault != nil {
			r.log.Errorf("internal error: %v", fault)
			r.fail()
		}
	}()
	var found problems
	fatal := prepareFileSystems(r.container, &found)
	openConsole(r.container)
	if fatal != nil {
		r.log.Report(fatal)
		r.fail()
		return
	}
	r.prepareLog()
	for _, err := range found {
		r.log.Report(err)
	}
	r.store = newStore(makeRoom())
	r.daemons = coreDaemons()
	var err error
	r.patience, err = hang.Timeout()
	if err != nil {
		r.log.Printf("%v", err)
	}
	for _, d := range r.daemons {
		r.start(d)
	}
	shortage.ReserveThreads(shortage.Ample)
	r.reap() // Children may have come with the process, and ended already.
	for !r.finishing {
		r.turn()
		r.janitor.tidy()
	}
}

func (r *reaper) turn() {
	select {
	case <-r.children:
		r.reap()
		for _, d := range r.daemons {
			r.plan(d.vigil) // It may have been stopped.
		}
		if r.link != nil && hang.IsStopped(hang.AnyChild) {
			r.tell(initlink.Message{Kind: initlink.Paused})
		}
	case b := <-r.beats:
		r.feel(b)
	case v := <-r.looks:
		r.look(v)
	case sig := <-r.requests:
		r.signalled(sig)
	case m := <-r.messages:
		r.hear(m)
	case d := <-r.due:
		r.start(d)
	case <-r.overdue:
		r.log.Errorf("supervisord did not finish the shutdown in time; going on without it")
		r.ending.failed, r.finishing = true, true
	}
	if r.link != nil {
		for _, m := range r.orphans.report() {
			r.tell(m)
		}
	}
}

// reap collects the children that have ended, and reports whether any is left.
func (r *reaper) reap() bool {
	for {
		pid, exit, err := proc.Zombie()
		if pid == 0 {
			return err == nil
		}
		born, _ := proc.Born(pid) // Without it, supervisord calls the status unknown.
		proc.Reap(pid)
		if d := r.daemonWith(pid); d != nil {
			r.died(d, exit)
		} else if pid == r.rescue.shell {
			r.shellEnded()
		} else {
			r.orphans.keep(pid, born, exit)
			r.janitor.tidy()
		}
	}
}

func (r *reaper) askForShutdown() {
	if r.link != nil && r.ending.request != "" {
		r.tell(initlink.Message{Kind: initlink.Shutdown, Request: r.ending.request})
	}
}

// tell fails only if supervisord is dead or stuck, and its successor is told afresh.
func (r *reaper) tell(m initlink.Message) { _ = r.link.Send(m) }

func (r *reaper) hear(m received) {
	switch m.Kind {
	case initlink.Taken:
		r.orphans.forget(m.Sequence)
	case initlink.Flush:
		if m.link == r.link {
			r.orphans.flush()
		}
	case initlink.Stopping:
		r.ending = ending{m.Request, m.Failed}
		r.overdue = time.After(m.Within)
	case initlink.Power:
		r.ending, r.finishing = ending{m.Request, m.Failed}, true
	default:
	}
}

// attach makes link the one to supervisord, and tells it what it has missed.
func (r *reaper) attach(link *initlink.Link) {
	r.link = link
	r.orphans.rewind()
	r.askForShutdown()
	go func() {
		defer link.Close()
		for {
			m, err := link.Receive()
			if err != nil {
				return
			}
			r.messages <- received{m, link}
		}
	}()
}

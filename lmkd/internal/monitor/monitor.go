// Package monitor is the way from an event to a kill: it sleeps on the kernel's
// triggers, shows the policy the state of memory, and acts on the verdict.
//
// It allocates nothing on that way. What can wait, such as the log and the
// notifications, follows the history from elsewhere.
package monitor

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/lmkd/internal/history"
	"github.com/initkit/initkit/lmkd/internal/policy"
	"github.com/initkit/initkit/lmkd/internal/procfs"
	"github.com/initkit/initkit/lmkd/internal/registry"
	"github.com/initkit/initkit/lmkd/internal/victim"
)

// Status says what the monitor has been doing.
type Status struct {
	// PSI is whether the kernel took the triggers.
	PSI bool
	// Looks counts the times that memory was judged. In some a kill was called for,
	// but memory was ample (Spared) or no process could be killed (Unanswered).
	Looks, Spared, Unanswered uint64
}

// Monitor watches memory. Its exported methods are safe for concurrent use.
type Monitor struct {
	root     string
	registry *registry.Registry
	history  *history.History
	// signal is [victim.Signal], but in tests.
	signal func(*procfs.FS, procfs.ID, unix.Signal) (victim.Handle, error)
	bell   int // An eventfd.
	// asleep is set while no look is planned.
	asleep atomic.Bool

	mu     sync.Mutex
	wanted *setup
	status Status

	// The rest belongs to the goroutine of Run.
	setup  *setup
	state  policy.State
	choice victim.Choice
	// The last victim's memory is waited for until dyingUntil, or until dying tells of its end.
	dying      victim.Handle
	dyingUntil time.Duration
	// due is the time of the next look, or 0.
	due        time.Duration
	reported   procfs.ID
	reportedAt time.Duration
	// These are for system calls, and would otherwise be allocated.
	timeout unix.Timespec
	rings   [8]byte
}

// New returns a monitor of the procfs at root, which waits for [Monitor.Configure].
// It tells malformed of files that it cannot read, and of kills that fail.
func New(root string, r *registry.Registry, h *history.History, malformed func(error)) (*Monitor, error) {
	f, err := procfs.Open(root)
	if err != nil {
		return nil, err
	}
	bell, err := unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	if err != nil {
		return nil, fmt.Errorf("create an eventfd: %w", err)
	}
	off := newSetup(root, policy.Config{}, false)
	return &Monitor{
		root: root, registry: r, history: h, signal: victim.Signal, bell: bell,
		wanted: off, setup: off, choice: victim.Choice{Proc: f, Malformed: malformed}, dying: victim.NoHandle,
	}, nil
}

// Configure changes the settings, and turns the watching on or off.
func (m *Monitor) Configure(config policy.Config, on bool) {
	next := newSetup(m.root, config, on)
	m.mu.Lock()
	unused := m.wanted
	if unused == m.setup {
		unused = nil
	}
	m.wanted, m.status.PSI = next, next.psi
	m.mu.Unlock()
	if unused != nil {
		unused.close()
	}
	m.ring()
}

// Wake tells the monitor that there may be a new process to kill.
func (m *Monitor) Wake() {
	if m.asleep.CompareAndSwap(true, false) {
		m.ring()
	}
}

var oneRing = [8]byte{1}

func (m *Monitor) ring() {
	_, _ = unix.Write(m.bell, oneRing[:]) // It cannot fill up.
}

// Status returns the present status.
func (m *Monitor) Status() Status {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.status
}

// Run watches until ctx ends.
func (m *Monitor) Run(ctx context.Context) error {
	defer context.AfterFunc(ctx, m.ring)()
	m.rehearse()
	for ctx.Err() == nil {
		if err := m.turn(); err != nil {
			return err
		}
	}
	return nil
}

// turn waits for one event, and acts on it.
func (m *Monitor) turn() error {
	event, err := m.wait()
	if errors.Is(err, unix.EINTR) {
		return nil
	} else if err != nil {
		return fmt.Errorf("wait for memory pressure: %w", err)
	}
	m.mu.Lock()
	old := m.setup
	m.setup = m.wanted
	m.mu.Unlock()
	if old != m.setup {
		old.close()
	}
	if m.due = 0; m.setup.on {
		m.look(event, proc.Now())
	}
	return nil
}

// wait returns the most urgent of the events that have come.
func (m *Monitor) wait() (event policy.Event, err error) {
	const bell, dying = len(m.setup.triggers), len(m.setup.triggers) + 1
	var polled [dying + 1]unix.PollFd
	for i, fd := range m.setup.triggers {
		polled[i] = unix.PollFd{Fd: fd, Events: unix.POLLPRI}
	}
	polled[bell] = unix.PollFd{Fd: int32(m.bell), Events: unix.POLLIN}
	polled[dying] = unix.PollFd{Fd: int32(m.dying), Events: unix.POLLIN}
	var timeout *unix.Timespec
	if m.due != 0 {
		m.timeout = unix.NsecToTimespec(int64(max(m.due-proc.Now(), 0)))
		timeout = &m.timeout
	}
	if _, err := unix.Ppoll(polled[:], timeout, nil); err != nil {
		return 0, err
	}
	if polled[dying].Revents != 0 {
		m.await(victim.NoHandle, 0)
	}
	if polled[bell].Revents != 0 {
		_, _ = unix.Read(m.bell, m.rings[:])
		event = policy.Hint
	}
	for i := range m.setup.triggers {
		if polled[i].Revents&unix.POLLERR != 0 {
			return 0, errors.New("the kernel has withdrawn a trigger")
		} else if polled[i].Revents != 0 {
			event = policy.Event(i)
		}
	}
	return event, nil
}

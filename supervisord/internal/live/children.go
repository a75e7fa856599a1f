package live

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/initlink"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/shortage"
	"github.com/initkit/initkit/supervisord/internal/core"
)

// collectChild feeds in one child that has ended, and reports whether there was
// one. This is the only place that waits.
func (l *Loop) collectChild() bool {
	if !l.childExited {
		return false
	}
	pid, exit, _ := proc.Zombie() // An error means that there is none.
	if pid == 0 {
		l.childExited = false
		return false
	}
	// A child can end before the news of its launch arrives; that news causes the next turn.
	if l.isLaunching(pid) {
		return false
	}
	if _, isAdopted := l.adopted[pid]; !isAdopted && l.machine.Supervises(pid) {
		l.launcher.Signal(l.machine.ServiceOf(pid), pid, unix.SIGKILL) // What is left of it.
		l.machine.Exited(pid, exit)
	}
	l.runner.Ended(pid, exit)
	l.afterCommit(func() { proc.Reap(pid) })
	return true
}

// adoptee is a process that a predecessor started. It is PID 1's child now, so
// PID 1 reports its end.
type adoptee struct {
	core.Process
	// missed is set once it is known to have ended.
	missed bool
}

// adopt takes over the processes in the saved state.
func (l *Loop) adopt() {
	for _, e := range l.machine.TakeEffects() {
		if pid := l.slot.Forked(uint64(e.ID)); pid != 0 && e.Launch != nil {
			l.machine.Done(core.Result{ID: e.ID, PID: pid}) // The predecessor died in the middle of it.
		} else {
			l.undone = append(l.undone, e)
		}
	}
	for _, process := range l.machine.Processes() {
		l.adopted[process.PID] = adoptee{Process: process}
		if l.init == nil {
			go l.watchWithoutInit(process)
		}
	}
	if l.resumed {
		l.machine.Notice(core.LevelNotice, rc.Position{}, fmt.Sprintf("resumed after a restart; services adopted: %d", len(l.adopted)))
	}
	l.checkAdopted()
}

func exists(p core.Process) bool {
	born, err := proc.Born(p.PID)
	if shortage.Is(err) { // To take it for dead would leave it running, and start a second.
		return unix.Kill(int(p.PID), 0) == nil
	}
	return err == nil && p.Matches(born)
}

// isThere reports whether a process's pid is still its own, so that it is safe to signal.
func (l *Loop) isThere(p core.Process) bool {
	if _, isAdopted := l.adopted[p.PID]; isAdopted {
		return exists(p)
	}
	return l.machine.Supervises(p.PID)
}

// checkAdopted finds those that have ended. PID 1 has reaped them, so their
// statuses come before its answer, unless it had no room to keep them.
func (l *Loop) checkAdopted() {
	for pid, a := range l.adopted {
		a.missed = !exists(a.Process)
		l.adopted[pid] = a
	}
	l.tellInit(initlink.Message{Kind: initlink.Flush})
}

func (l *Loop) adopteeEnded(pid proc.PID, exit proc.Exit) {
	// The group's number is safe to use while no process has it as its pid.
	if errors.Is(unix.Kill(int(pid), 0), unix.ESRCH) {
		_ = unix.Kill(-int(pid), unix.SIGKILL) // Usually nothing is left.
	}
	l.launcher.Cgroups.Kill(l.machine.ServiceOf(pid))
	delete(l.adopted, pid)
	l.machine.Exited(pid, exit)
}

func (l *Loop) tellInit(m initlink.Message) {
	if l.init == nil {
		return
	}
	if err := l.init.Send(m); err != nil {
		l.log.Printf("cannot reach PID 1: %v", err)
	}
}

func (l *Loop) followInit() {
	for {
		m, err := l.init.Receive()
		if err != nil {
			return
		}
		l.inbox <- func() { l.heardFromInit(m) }
	}
}

func (l *Loop) heardFromInit(m initlink.Message) {
	switch m.Kind {
	case initlink.Exited:
		if a, ok := l.adopted[m.PID]; ok && (a.Matches(m.Born) || m.Born == 0 && !exists(a.Process)) {
			l.adopteeEnded(m.PID, m.Exit)
		}
		l.afterCommit(func() { l.tellInit(initlink.Message{Kind: initlink.Taken, Sequence: m.Sequence}) })
	case initlink.Flushed:
		for pid, a := range l.adopted {
			if a.missed {
				l.adopteeEnded(pid, proc.Exit{Unknown: true})
			}
		}
	case initlink.Dropped:
		l.checkAdopted()
	case initlink.Paused:
		l.findStopped()
	case initlink.Shutdown:
		l.machine.Shut(m.Request, "a signal to PID 1")
	default:
	}
}

// watchWithoutInit learns that a process has ended, though not how.
func (l *Loop) watchWithoutInit(p core.Process) {
	if fd, err := unix.PidfdOpen(int(p.PID), unix.PIDFD_NONBLOCK); err == nil {
		file := os.NewFile(uintptr(fd), "pidfd")
		defer file.Close()
		if raw, err := file.SyscallConn(); err == nil && exists(p) {
			_ = raw.Read(func(uintptr) bool {
				ready, _ := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, 0)
				return ready > 0
			})
		}
	}
	l.inbox <- func() { l.adopteeEnded(p.PID, proc.Exit{Unknown: true}) }
}

package reaper

import (
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/hang"
	"github.com/initkit/initkit/internal/initlink"
	"github.com/initkit/initkit/internal/proc"
)

// dumpTime is how long a daemon that hangs has to print its goroutines.
const dumpTime = time.Second

// vigil watches one process of a daemon. No timer runs unless the daemon has said
// that it works, or the kernel that it has stopped.
type vigil struct {
	daemon *daemon
	link   initlink.Link
	// ping and timer are made once. With no garbage from them, PID 1 may never need the collector's memory.
	ping  func() error
	timer *time.Timer
	// planned is set while a look is to come.
	planned bool

	// working means that a question is to be put, and asked that its answer is due.
	working, asked bool
	suspicion      hang.Suspicion
	// worked, answered and hung say what the process has ever done.
	worked, answered, hung bool
}

// beat is a message on a vigil's link.
type beat struct {
	vigil *vigil
	kind  initlink.Kind
}

func (r *reaper) watch(d *daemon, link initlink.Link) {
	v := &vigil{daemon: d, link: link, ping: link.Prepare(initlink.Message{Kind: initlink.Ping})}
	v.timer = time.AfterFunc(time.Hour, func() { r.looks <- v })
	v.timer.Stop()
	d.vigil = v
	go func() {
		defer link.Close()
		for m, err := link.Receive(); err == nil; m, err = link.Receive() {
			r.beats <- beat{v, m.Kind}
		}
	}()
}

func (v *vigil) current() bool { return v.daemon.vigil == v && v.daemon.pid != 0 }

func (r *reaper) feel(b beat) {
	v := b.vigil
	if b.kind == initlink.Working {
		v.daemon.worked = true
	}
	switch {
	case !v.current() || v.hung:
	case b.kind == initlink.Working:
		v.working, v.worked = true, true
	case b.kind == initlink.Pong:
		v.asked, v.answered, v.suspicion = false, true, hang.Suspicion{}
		if v.timer.Stop() {
			v.planned = false
		}
		if proc.Now()-v.daemon.started >= settleTime {
			v.daemon.program.approve()
		}
	}
	r.plan(v)
}

// plan sets the time of the next look, if one is needed.
func (r *reaper) plan(v *vigil) {
	if v == nil || !v.current() || v.planned || r.patience == 0 {
		return
	}
	var delay time.Duration
	switch {
	case v.hung:
		delay = dumpTime
	case v.asked || hang.IsStopped(v.daemon.pid):
		delay = hang.LookInterval
	case v.working:
		delay = hang.AskDelay
	default:
		v.suspicion = hang.Suspicion{}
		return
	}
	v.planned = true
	v.timer.Reset(delay)
}

func (r *reaper) look(v *vigil) {
	if v.planned = false; !v.current() {
		return
	}
	// The pid is a child's that has not been reaped, so it is safe to signal.
	switch d := v.daemon; {
	case v.hung:
		_ = unix.Kill(int(d.pid), unix.SIGKILL)
		return
	case v.working:
		v.working, v.asked = false, true
		_ = v.ping() // It fails only if the daemon has just died.
	case v.asked || hang.IsStopped(d.pid):
		if offence := v.suspicion.Add(hang.Observe(d.pid), r.patience); offence != "" {
			r.log.Errorf("%s %s; replacing it, and keeping its goroutines in %s", d.name, offence, initlink.CrashFile(d.name))
			v.hung = true
			_ = unix.Kill(int(d.pid), unix.SIGQUIT)
			_ = unix.Kill(int(d.pid), unix.SIGCONT)
		}
	}
	r.plan(v)
}

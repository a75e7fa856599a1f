package reaper

import (
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/initlink"
	"github.com/initkit/initkit/internal/proc"
)

const (
	// defaultHangTimeout leaves a successor time to answer within watchdogd's default margin.
	defaultHangTimeout = 5 * time.Second
	// askDelay is the time from the start of some work to the question about it, and
	// so the least time between two questions.
	askDelay = time.Second
	// lookInterval is the time between two looks at a daemon that owes an answer.
	lookInterval = 250 * time.Millisecond
	// dumpTime is how long a daemon that hangs has to print its goroutines.
	dumpTime = time.Second
	// spinFactor, times the timeout, is the processor time that no honest piece of work takes.
	spinFactor = 6
)

// hangTimeout returns 0 if no daemon is ever to be replaced for a hang.
func (r *reaper) hangTimeout() time.Duration {
	const key = "initkit.hang_timeout"
	text := kernelArgument(key)
	seconds, err := strconv.ParseUint(text, 10, 16)
	if err == nil {
		return time.Duration(seconds) * time.Second
	}
	if text != "" {
		r.log.Printf("%s=%s is not a whole number of seconds; using %v", key, text, defaultHangTimeout)
	}
	return defaultHangTimeout
}

// suspicion is the case against a daemon that owes an answer.
//
// It counts looks, not time, so a machine that was suspended or frozen adds one at
// most. And a look counts only if nothing outside the daemon holds it up.
type suspicion struct {
	stalled time.Duration
	// firstCPU is the processor time that the daemon had used at the first look.
	firstCPU time.Duration
	looked   bool
}

// add takes a look into account. It returns what the daemon has done, if that is to hang.
func (s *suspicion) add(a activity, timeout time.Duration) (offence string) {
	if !s.looked {
		s.looked, s.firstCPU = true, a.cpu
	}
	if a.stopped || !a.heldUp {
		s.stalled += lookInterval
	}
	switch {
	case s.stalled >= timeout && a.stopped:
		return "has been stopped for " + timeout.String()
	case s.stalled >= timeout:
		return "has not answered for " + timeout.String()
	case a.cpu-s.firstCPU >= spinFactor*timeout:
		return "has computed for " + (spinFactor * timeout).String() + " without an answer"
	}
	return ""
}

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
	suspicion      suspicion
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
		v.asked, v.answered, v.suspicion = false, true, suspicion{}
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
	case v.asked || isStopped(v.daemon.pid):
		delay = lookInterval
	case v.working:
		delay = askDelay
	default:
		v.suspicion = suspicion{}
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
	case v.asked || isStopped(d.pid):
		if offence := v.suspicion.add(observe(d.pid), r.patience); offence != "" {
			r.log.Printf("%s %s; replacing it, and keeping its goroutines in %s", d.name, offence, initlink.CrashFile(d.name))
			v.hung = true
			_ = unix.Kill(int(d.pid), unix.SIGQUIT)
			_ = unix.Kill(int(d.pid), unix.SIGCONT)
		}
	}
	r.plan(v)
}

package live

import (
	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/initlink"
	"github.com/initkit/initkit/supervisord/internal/core"
)

// dispatch begins the effects, and reports whether it changed the machine by finishing some.
func (l *Loop) dispatch(effects []core.Effect) (finished bool) {
	for _, e := range effects {
		switch {
		case e.Launch != nil, e.Cleanup != nil:
			l.launches.waiting = append(l.launches.waiting, e)
		case e.Set != nil, e.Load != nil, e.Answer != nil:
			l.publisher.add(e)
		case e.Run != nil:
			go l.run(e, l.env)
		default:
			l.atOnce(e)
			l.machine.Done(core.Result{ID: e.ID})
			finished = true
		}
	}
	l.handOut()
	return finished
}

// done reports results from another goroutine.
func (l *Loop) done(results ...core.Result) {
	l.inbox <- func() {
		for _, result := range results {
			l.machine.Done(result)
		}
	}
}

// atOnce does the effects that cannot block.
func (l *Loop) atOnce(e core.Effect) {
	switch {
	case e.Signal != nil:
		l.signal(e.Signal)
	case e.Power != nil && e.Power.Within > 0:
		l.tellInit(initlink.Message{Kind: initlink.Stopping, Request: e.Power.Request, Failed: e.Power.Failed, Within: e.Power.Within})
	case e.Power != nil:
		l.output.Flush()
		l.log.Flush()
		l.tellInit(initlink.Message{Kind: initlink.Power, Request: e.Power.Request, Failed: e.Power.Failed})
		l.finished = l.init == nil
	}
}

func (l *Loop) signal(s *core.Signal) {
	switch {
	case !l.isThere(s.Process):
	case s.Alone && s.Signal != unix.SIGKILL: // No process can pass that one on.
		_ = unix.Kill(int(s.Process.PID), s.Signal) // It may have just ended.
	default:
		l.launcher.Signal(s.Service, s.Process.PID, s.Signal)
	}
}

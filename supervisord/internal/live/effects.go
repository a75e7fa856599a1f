package live

import (
	"os"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/initlink"
	"github.com/initkit/initkit/supervisord/internal/core"
)

// dispatch begins the effects, and reports whether it changed the machine by finishing some.
func (l *Loop) dispatch(effects []core.Effect) (finished bool) {
	for _, e := range effects {
		switch {
		case e.Launch != nil, e.Cleanup != nil:
			l.launches = append(l.launches, e)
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
	l.launchNext()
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
		if there := l.isThere(e.Signal.Process); there && e.Signal.Alone && e.Signal.Signal != unix.SIGKILL {
			_ = unix.Kill(int(e.Signal.Process.PID), e.Signal.Signal) // It may have just ended.
		} else if there {
			l.launcher.Signal(e.Signal.Service, e.Signal.Process.PID, e.Signal.Signal)
		}
	case e.Power != nil && e.Power.Within > 0:
		l.tellInit(initlink.Message{Kind: initlink.Stopping, Request: e.Power.Request, Failed: e.Power.Failed, Within: e.Power.Within})
	case e.Power != nil:
		l.output.Flush()
		l.log.Flush()
		l.tellInit(initlink.Message{Kind: initlink.Power, Request: e.Power.Request, Failed: e.Power.Failed})
		l.finished = l.init == nil
	}
}

// launchNext runs after a commit. So the slot is given to a launch only once the
// pid of the one before is in the saved state.
func (l *Loop) launchNext() {
	if l.launching || len(l.launches) == 0 {
		return
	}
	l.launching = true
	e := l.launches[0]
	go func() {
		result := l.launch(e)
		result.ID = e.ID
		l.inbox <- func() {
			l.launches[0] = core.Effect{}
			l.launches, l.launching = l.launches[1:], false
			l.machine.Done(result)
		}
	}()
}

func (l *Loop) launch(e core.Effect) core.Result {
	if e.Cleanup != nil {
		l.launcher.Cleanup(e.Cleanup)
		return core.Result{}
	}
	if e.Launch.ListenOnly {
		return l.launcher.Listen(e.Launch)
	}
	l.slot.Prepare(uint64(e.ID))
	return l.output.Launch(e.ID, e.Launch, func(stdout, stderr *os.File) core.Result {
		return l.launcher.Start(e.Launch, stdout, stderr)
	})
}

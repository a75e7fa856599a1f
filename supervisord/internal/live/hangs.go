package live

import (
	"time"

	"github.com/initkit/initkit/internal/hang"
	"github.com/initkit/initkit/supervisord/internal/core"
)

// findStopped begins to time each service with replace_if_hung that a signal has
// stopped. The kernel tells a parent of that, so nothing is polled until then.
func (l *Loop) findStopped() {
	for _, p := range l.machine.Replaceable() {
		if !l.stopped[p] && hang.Observe(p.PID).Stopped {
			l.stopped[p] = true
			go l.timeStopped(p)
		}
	}
}

func (l *Loop) timeStopped(p core.Process) {
	timeout, _ := hang.Timeout() // PID 1 has reported a bad one.
	if timeout == 0 {
		return
	}
	var suspicion hang.Suspicion
	var offence string
	for offence == "" {
		time.Sleep(hang.LookInterval)
		activity := hang.Observe(p.PID)
		if !activity.Stopped {
			break
		}
		offence = suspicion.Add(activity, timeout)
	}
	l.inbox <- func() {
		delete(l.stopped, p)
		if offence != "" {
			l.machine.Hung(p, offence)
		}
		l.findStopped() // It may have been stopped again since the last look.
	}
}

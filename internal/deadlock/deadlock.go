// Package deadlock lets an optional daemon notice that it is stuck.
package deadlock

import (
	"net"
	"os"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/initkit/initkit/internal/hang"
	"github.com/initkit/initkit/internal/proc"
)

// Guard ends an optional daemon that has deadlocked, so that supervisord starts another.
// It looks only after a client has come, and so an idle daemon sleeps.
type Guard struct {
	probe    func()
	checking atomic.Bool
}

// NewGuard returns a guard. probe must pass through the locks that the daemon's clients need.
func NewGuard(probe func()) *Guard { return &Guard{probe: probe} }

// Watch returns a listener whose clients set the guard off.
func (g *Guard) Watch(listener net.Listener) net.Listener { return guarded{listener, g} }

type guarded struct {
	net.Listener
	guard *Guard
}

func (l guarded) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err == nil && l.guard.checking.CompareAndSwap(false, true) {
		time.AfterFunc(hang.AskDelay, l.guard.check)
	}
	return conn, err
}

func (g *Guard) check() {
	defer g.checking.Store(false)
	answered := make(chan struct{})
	go func() {
		g.probe()
		close(answered)
	}()
	var suspicion hang.Suspicion
	for {
		select {
		case <-answered:
			return
		case <-time.After(hang.LookInterval):
		}
		timeout, _ := hang.Timeout() // PID 1 has reported a bad one.
		if timeout == 0 {
			<-answered
			return
		}
		if offence := suspicion.Add(hang.Observe(proc.PID(os.Getpid())), timeout); offence != "" {
			debug.SetTraceback("all") // The goroutines show where it hangs.
			panic("this daemon " + offence + ", and ends so that it is replaced")
		}
	}
}

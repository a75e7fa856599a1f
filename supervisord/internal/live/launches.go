package live

import (
	"context"
	"os"
	"sync"
	"time"

	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/supervisord/internal/core"
	"github.com/initkit/initkit/supervisord/internal/spawn"
)

// gatherTime is how long the news of a launch may wait for that of the next ones.
// A commit and a call to propd for each would cost as much as the forks do.
const gatherTime = 20 * time.Millisecond

// launches is the Launch and Cleanup effects. A goroutine does them in their order,
// and does not wait for the loop between one and the next.
type launches struct {
	work chan core.Effect

	// These belong to the loop. Of those that are unfinished, the first are handed out.
	unfinished []core.Effect
	handedOut  int

	mu      sync.Mutex
	results []core.Result
}

// handOut runs after a commit. So the slot forgets a pid only once it is in the saved state.
func (q *launches) handOut() {
	for _, e := range q.unfinished[q.handedOut:min(len(q.unfinished), spawn.Remembered)] {
		// A successor repeats a cleanup, which must not then remove what a later launch has made.
		if (e.Cleanup == nil) != (q.unfinished[0].Cleanup == nil) {
			return
		}
		q.work <- e
		q.handedOut++
	}
}

// runLaunches does what is handed out, until ctx ends.
func (l *Loop) runLaunches(ctx context.Context) {
	q := &l.launches
	for {
		select {
		case <-ctx.Done():
			return
		case e := <-q.work:
			result := l.launch(e)
			result.ID = e.ID
			q.mu.Lock()
			q.results = append(q.results, result)
			first := len(q.results) == 1
			q.mu.Unlock()
			if len(q.work) == 0 {
				l.wake()
			} else if first {
				time.AfterFunc(gatherTime, l.wake)
			}
		}
	}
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

// collectLaunches feeds in the results that there are.
func (l *Loop) collectLaunches() {
	q := &l.launches
	q.mu.Lock()
	results := q.results
	q.results = nil
	q.mu.Unlock()
	if len(results) == 0 {
		return
	}
	l.machine.Tick(proc.Now()) // Each was forked before this.
	for _, result := range results {
		l.machine.Done(result)
	}
	clear(q.unfinished[:len(results)])
	if q.unfinished, q.handedOut = q.unfinished[len(results):], q.handedOut-len(results); len(q.unfinished) == 0 {
		q.unfinished = nil
	}
}

// isLaunching reports whether pid is of a launch whose result has not been fed in.
func (l *Loop) isLaunching(pid proc.PID) bool {
	q := &l.launches
	return q.handedOut > 0 && !l.machine.Supervises(pid) && l.slot.ForkedSince(uint64(q.unfinished[0].ID), pid)
}

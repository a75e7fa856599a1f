package live

import (
	"context"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/supervisord/internal/core"
	"github.com/initkit/initkit/supervisord/internal/spawn"
)

const (
	// gatherTime is how long the news of a launch may wait for that of the next ones.
	// A commit and a call to propd for each would cost as much as the forks do.
	gatherTime = 20 * time.Millisecond
	// blockedTime is how long a launch may hold up the next ones, as when its program is on a dead mount.
	blockedTime = time.Second
)

// launches is the Launch and Cleanup effects. A goroutine begins them in their order,
// and does not wait for the loop between one and the next.
type launches struct {
	work chan *job

	// These belong to the loop.
	waiting   []core.Effect
	handedOut []*job

	mu       sync.Mutex
	finished []*job
}

// job is an effect that has been handed out.
type job struct {
	effect core.Effect
	place  *spawn.Place
	result core.Result
}

// handOut runs after a commit. So the slot forgets a pid only once it is in the saved state.
func (l *Loop) handOut() {
	q := &l.launches
	for ; len(q.waiting) > 0; q.waiting = q.waiting[1:] {
		e := q.waiting[0]
		// A successor repeats a cleanup, which must not then remove what a later launch has made.
		if e.Launch != nil && slices.ContainsFunc(q.handedOut, func(j *job) bool { return j.effect.Cleanup != nil }) {
			return
		}
		j := &job{effect: e, place: l.slot.Take(uint64(e.ID))}
		if j.place == nil {
			return
		}
		q.handedOut = append(q.handedOut, j)
		q.work <- j
	}
	q.waiting = nil
}

// runLaunches does what is handed out, until ctx ends or a launch blocks. Then another takes its place.
func (l *Loop) runLaunches(ctx context.Context) {
	q := &l.launches
	for replaced := false; !replaced; {
		select {
		case <-ctx.Done():
			return
		case j := <-q.work:
			relief := time.AfterFunc(blockedTime, func() { l.runLaunches(ctx) })
			j.result = l.launch(j.effect, j.place)
			j.result.ID, replaced = j.effect.ID, !relief.Stop()
			q.mu.Lock()
			q.finished = append(q.finished, j)
			first := len(q.finished) == 1
			q.mu.Unlock()
			if len(q.work) == 0 {
				l.wake()
			} else if first {
				time.AfterFunc(gatherTime, l.wake)
			}
		}
	}
}

func (l *Loop) launch(e core.Effect, place *spawn.Place) core.Result {
	if e.Cleanup != nil {
		l.launcher.Cleanup(e.Cleanup)
		return core.Result{}
	}
	if e.Launch.ListenOnly {
		return l.launcher.Listen(e.Launch)
	}
	return l.output.Launch(e.ID, e.Launch, func(launch *core.Launch, stdout, stderr *os.File) core.Result {
		return l.launcher.Start(launch, place, stdout, stderr)
	})
}

// collectLaunches feeds in the results that there are.
func (l *Loop) collectLaunches() {
	q := &l.launches
	q.mu.Lock()
	finished := q.finished
	q.finished = nil
	q.mu.Unlock()
	if len(finished) == 0 {
		return
	}
	l.machine.Tick(proc.Now()) // Each was forked before this.
	for _, j := range finished {
		l.machine.Done(j.result)
		l.slot.Release(j.place)
	}
	q.handedOut = slices.DeleteFunc(q.handedOut, func(j *job) bool { return slices.Contains(finished, j) })
}

// isLaunching reports whether pid is of a launch whose result has not been fed in.
func (l *Loop) isLaunching(pid proc.PID) bool {
	return slices.ContainsFunc(l.launches.handedOut, func(j *job) bool { return j.place.PID() == pid })
}

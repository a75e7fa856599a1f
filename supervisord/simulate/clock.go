package simulate

import (
	"fmt"
	"slices"
	"time"

	"github.com/initkit/initkit/supervisord/internal/core"
)

// criticalRestarts is enough for a critical service that keeps failing to take the device down.
const criticalRestarts = 5

// awaitTimers lets time pass for as long as something that has begun waits for it.
func (w *world) awaitTimers() {
	for w.timeMatters() && !w.exhausted() {
		at, ok := w.machine.Deadline()
		if !ok {
			return
		}
		w.advance(at)
	}
}

func (w *world) timeMatters() bool {
	if w.shutdown != "" {
		return w.off == nil
	}
	_, held := w.holder()
	return slices.ContainsFunc(w.machine.Services(), func(s core.ServiceInfo) bool {
		restarts, tries := w.restarts[s.Definition.Name], 1
		if s.Definition.Critical != nil {
			tries = criticalRestarts
		}
		// A service that keeps failing is tried only so often, or no stage would end.
		restarting := s.State == core.Restarting && restarts > 0 && restarts <= tries
		// The end of one that has a timeout may be what the queue waits for.
		return restarting || held != nil && s.State == core.Running && s.Definition.Timeout > 0 && restarts == 0
	})
}

// pass lets a span of time pass.
func (w *world) pass(span time.Duration) error {
	began := w.now
	for w.settle(); w.off == nil && !w.exhausted() && w.now-began < span; {
		// What a timer repeats must not be taken for a loop.
		if w.moves > baseMoves/2 {
			return fmt.Errorf("too much happens to follow it for so long; stopped after %v", w.now-began)
		}
		at, ok := w.machine.Deadline()
		if !ok || at-began > span {
			at = began + span
		}
		w.advance(at)
	}
	return nil
}

// advance moves the clock, and lets all happen that is due.
func (w *world) advance(to time.Duration) {
	if to > w.now {
		// Each watchdog is fed at the last moment.
		w.machine.Tick(to - 1)
		for _, p := range w.processes {
			if p.Watchdog > 0 {
				w.assume(servicesAreWell)
				w.machine.Notified(p.pid, "WATCHDOG=1")
			}
		}
		w.now = to
	}
	w.moves++
	w.machine.Tick(w.now)
	w.settle()
}

package policy

import (
	"time"

	"github.com/initkit/initkit/lmkd/internal/procfs"
)

// Trigger asks the kernel for an event when tasks stall for so long within a [Window].
type Trigger struct {
	// Full counts only the time in which all tasks are stalled.
	Full bool
	// Stall is 0 if the event is not wanted.
	Stall time.Duration
}

// Trigger returns the trigger that is to cause an event.
func (c *Config) Trigger(event Event) Trigger {
	switch {
	case event == Hint:
		return Trigger{Stall: time.Millisecond}
	case c.Strategy == ByTable:
		return [...]Trigger{Medium: {Stall: c.partialStall}, Critical: {Full: true, Stall: c.completeStall}}[event]
	}
	return [...]Trigger{
		Low:      {Stall: 70 * time.Millisecond},
		Medium:   {Stall: 100 * time.Millisecond},
		Critical: {Full: true, Stall: 70 * time.Millisecond},
	}[event]
}

const (
	fastPace    = 10 * time.Millisecond
	usualPace   = 100 * time.Millisecond
	slowestPace = 10 * time.Second
)

// timeToFill is how long a program is taken to need to fill memory: 1 ms for each MiB.
func timeToFill(amount procfs.KB) time.Duration { return time.Duration(amount>>10) * time.Millisecond }

// pace returns how soon to look again: before the nearest threshold can be
// crossed, unless the kernel is sure to give warning of that.
func (s *State) pace(c *Config, in *Input) time.Duration {
	m := &in.Memory
	// Reclaim is the warning, so there must be something to reclaim.
	warned := in.PSI && m.File()+m.SwapFree >= 2*c.availableMin
	again := min(timeToFill(room(m)-c.availableMin), slowestPace)
	for _, level := range c.Levels {
		if c.Strategy == ByMinfree && level.MinFree > 0 {
			again = min(again, max(timeToFill(spare(m)-level.MinFree), usualPace))
			warned = warned && m.Cache >= 2*level.MinFree
		}
	}
	switch alert := in.Now < s.alertUntil; {
	case alert && (swapIsLow(c, m) || in.Now < s.settleUntil):
		again = fastPace
	case alert:
		again = min(again, usualPace)
	case in.Now < s.watchUntil:
		again = min(again, Window)
	case warned:
		return 0
	}
	return max(again, fastPace)
}

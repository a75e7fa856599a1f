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
	// fillRate is how much memory a program is taken to be able to fill in a millisecond.
	fillRate procfs.KB = 1024
	// noise is a fall between two looks that says nothing of a trend.
	noise procfs.KB = 256
)

// pace returns how soon to look again: before the nearest threshold can be
// crossed, unless the kernel is sure to give warning of that.
func (s *State) pace(c *Config, in *Input) time.Duration {
	m := &in.Memory
	margin, warned := headroom(m)-c.availableMin, m.File()+m.SwapFree >= 2*c.availableMin
	if m.SwapInRAM {
		margin -= m.SwapFree
	}
	if c.Strategy == ByMinfree {
		for _, level := range c.Levels {
			margin, warned = min(margin, spare(m)-level.MinFree), warned && m.Cache >= 2*level.MinFree
		}
	}
	alert := in.Now < s.alertUntil
	if in.PSI && warned && !alert && in.Now >= s.watchUntil {
		return 0
	}
	soonest, latest := usualPace, slowestPace
	if headroom(m) < headroom(&s.last)-noise || in.Now < s.settleUntil || alert && swapIsLow(c, m) {
		soonest = fastPace
	}
	if alert {
		latest = soonest
	} else if in.Now < s.watchUntil {
		latest = Window
	}
	return min(max(time.Duration(margin/fillRate)*time.Millisecond, soonest), latest)
}

// Package policy decides when to kill, from which score up, and when to look
// again. It is pure: it has no clock, makes no system call and allocates nothing.
//
// Android's rules apply during an alert, which a stall begins. Three rules of our
// own stand around them: nothing dies while memory is ample; nothing dies while
// the last kill is still doing good; and something dies when memory is nearly
// gone, because a kernel with nothing to reclaim runs out without stalling first.
package policy

import (
	"time"

	"github.com/initkit/initkit/lmkd/internal/procfs"
)

// Event is the cause of a look. They are in order of urgency.
type Event int

// The events. Low, Medium and Critical are Android's levels of pressure.
const (
	// Timer is the look that the last one asked for.
	Timer Event = iota
	// Hint says that memory deserves watching, as when reclaim has begun.
	Hint
	Low
	Medium
	Critical
)

// Window is the time over which stalls and thrashing are measured. An alert lasts as long.
const Window = time.Second

// Input is what one look sees.
type Input struct {
	Now    time.Duration
	Event  Event
	Memory procfs.Memory
	// PSI is whether the kernel reports stalls.
	PSI bool
	// VictimDying means that the last victim has yet to give up its memory.
	VictimDying bool
}

// Verdict is the outcome of a look.
type Verdict struct {
	// Reason is None unless something is to be killed.
	Reason Reason
	// Lowest is the lowest score that may be killed.
	Lowest Score
	// Spared means that a rule called for a kill, but memory is ample.
	Spared bool
	// Thrashing is a percentage, and so is its peak since the last kill.
	Thrashing, PeakThrashing int64
	// Again is how soon to look again; 0 is not before an event.
	Again time.Duration
}

// State is what the policy remembers. The zero value is the state before the first look.
type State struct {
	last      procfs.Memory
	lastAt    time.Duration
	thrashing thrashing
	// level is the highest pressure of the present alert.
	level                  Event
	alertUntil, watchUntil time.Duration
	// cacheSuspect is set by thrashing, until the file cache has grown back.
	cacheSuspect bool

	// justKilled lasts until the first look after the victim has given up its memory.
	justKilled bool
	// These describe the last kill, which is trusted to help until settleUntil.
	headroomAtKill procfs.KB
	stallAtKill    time.Duration
	settleUntil    time.Duration
}

// Decide judges one look, and returns the state for the next.
func Decide(c *Config, s State, in Input) (State, Verdict) {
	m := &in.Memory
	if s.last.Total == 0 {
		s.last, s.thrashing = *m, newThrashing(c, m, in.Now)
	}
	if s.justKilled {
		s.settleUntil = in.Now + Window
	}
	s.noteEvent(c, &in)
	s.thrashing.update(c, m, in.Now)

	v := Verdict{Thrashing: s.thrashing.percent, PeakThrashing: s.thrashing.peak}
	reason, lowest := s.androidRule(c, &in)
	if reason != None && reason != MinfreeLevel && m.Available >= c.availableAmple {
		reason, v.Spared = None, true
	}
	if nearlyGone, score := s.availableRule(c, &in); nearlyGone && (reason == None || score < lowest) {
		reason, lowest = LowAvailable, score
	}
	if reason != None && !s.settling(&in) {
		v.Reason, v.Lowest = reason, max(lowest, Unkillable+1)
	}
	v.Again = s.pace(c, &in)
	s.last, s.lastAt, s.justKilled = *m, in.Now, s.justKilled && in.VictimDying
	return s, v
}

// Killed returns the state after the last verdict has cost a process its life.
// The next look is to come at once.
func Killed(c *Config, s State, v Verdict, now time.Duration) State {
	s.justKilled, s.headroomAtKill, s.stallAtKill = true, headroom(&s.last), s.last.FullStall
	limit := s.thrashing.limit
	if v.Reason == LowMemoryAndThrashing || v.Reason == DirectReclaimAndThrashing {
		limit = limit * (100 - c.thrashingDecay) / 100
	}
	s.thrashing = newThrashing(c, &s.last, now)
	s.thrashing.limit = limit
	return s
}

func (s *State) noteEvent(c *Config, in *Input) {
	// The kernel's window can still hold the stall that the last kill answered.
	if in.Event == Critical && s.stallAtKill > 0 && in.Memory.FullStall-s.stallAtKill < c.Trigger(Critical).Stall {
		in.Event = Medium
	}
	direct := in.Memory.DirectScans != s.last.DirectScans
	if direct && !in.PSI { // It is the only sign of a stall that there is.
		in.Event = max(in.Event, Medium)
	}
	if in.Event < Low && in.Now >= s.alertUntil {
		s.level = Timer
	}
	if s.justKilled { // The stall is answered, and must show again to cost another life.
		s.level = min(s.level, Low)
	}
	s.level = max(s.level, in.Event)
	if in.Event >= Low || s.level >= Low && (direct || s.justKilled) {
		s.alertUntil = in.Now + Window
	}
	if in.Event != Timer || s.justKilled {
		s.watchUntil = in.Now + Window
	}
}

// headroom is all that is free. Any victim adds to it, wherever its memory was.
func headroom(m *procfs.Memory) procfs.KB { return m.Available + m.SwapFree }

// room is how much more could be allocated. Free swap is of use only while there
// is something to put there, and zram is taken to give back half of that.
func room(m *procfs.Memory) procfs.KB {
	if m.SwapInRAM {
		return m.Available + min(m.SwapFree, m.Anon)/2
	}
	return m.Available + min(m.SwapFree, m.Anon)
}

// availableRule goes by what will be left a moment from now, if memory keeps
// falling as it has since the last look.
func (s *State) availableRule(c *Config, in *Input) (applies bool, lowest Score) {
	const moment = 50 * time.Millisecond
	left := room(&in.Memory)
	fall := max(room(&s.last)-left, 0) * procfs.KB(moment/time.Millisecond) / procfs.KB(max(in.Now-s.lastAt, fastPace)/time.Millisecond)
	if left -= min(fall, c.availableMin); left < c.availableMin/2 {
		return true, 0
	}
	return left < c.availableMin, Perceptible + 1
}

// settling reports whether the last kill has answered the present shortage, or may yet.
func (s *State) settling(in *Input) bool {
	if in.Now >= s.settleUntil {
		return false
	}
	if in.VictimDying { // It is waited for, but not until the kernel's own killer acts.
		return headroom(&in.Memory) > s.headroomAtKill/2
	}
	return headroom(&in.Memory) > s.headroomAtKill
}

package policy

import (
	"time"

	"github.com/initkit/initkit/lmkd/internal/procfs"
)

// Reason says why something is to be killed. The numbers are saved, and are those of the API.
type Reason int32

// The reasons. Up to LowMemory, each is Android's code plus one.
const (
	None Reason = iota
	PressureAfterKill
	NotResponding
	LowSwapAndThrashing
	LowMemoryAndSwap
	LowMemoryAndThrashing
	DirectReclaimAndThrashing
	LowMemoryAndSwapUse
	LowFileCacheAfterThrashing
	LowMemory
	LowAvailable
	MinfreeLevel
	PressureLevel
)

func (r Reason) String() string {
	switch r {
	case PressureAfterKill:
		return "free memory is under the min watermark even after a kill"
	case NotResponding:
		return "all tasks are stalled on memory"
	case LowSwapAndThrashing:
		return "swap is low and the file cache is thrashing"
	case LowMemoryAndSwap:
		return "free memory is under the low watermark and swap is low"
	case LowMemoryAndThrashing:
		return "free memory is under the low watermark and the file cache is thrashing"
	case DirectReclaimAndThrashing:
		return "tasks must reclaim memory themselves and the file cache is thrashing"
	case LowMemoryAndSwapUse:
		return "free memory is under the low watermark and most that can be swapped is"
	case LowFileCacheAfterThrashing:
		return "the file cache has stayed small since it thrashed"
	case LowMemory:
		return "free memory is under the low watermark"
	case LowAvailable:
		return "available memory and swap are nearly gone"
	case MinfreeLevel:
		return "free memory and the file cache are under a minfree level"
	case PressureLevel:
		return "memory pressure has reached a level"
	default:
		return "none"
	}
}

// androidRule applies the chosen strategy.
func (s *State) androidRule(c *Config, in *Input) (Reason, Score) {
	switch {
	case c.Strategy == ByMinfree:
		for _, level := range c.Levels {
			if spare(&in.Memory) < level.MinFree {
				return MinfreeLevel, level.Score
			}
		}
	case s.level < Low:
	case c.Strategy == ByTable:
		reason, lowest := s.table(c, in)
		if in.Memory.FullPercent > c.stallCritical {
			lowest = min(lowest, 0)
		}
		return reason, lowest
	case c.pressureScores[s.level] <= Highest:
		return PressureLevel, c.pressureScores[s.level]
	}
	return None, 0
}

// spare is the figure that minfree levels are compared with.
func spare(m *procfs.Memory) procfs.KB { return max(m.Free-m.HighMark, m.Cache) }

// table is Android's decision table. The first row that applies counts.
func (s *State) table(c *Config, in *Input) (Reason, Score) {
	m, last := &in.Memory, &s.last
	direct := m.DirectScans != last.DirectScans
	if !direct && m.BackgroundScans == last.BackgroundScans && m.Refaulted == last.Refaulted {
		return None, 0
	}
	underMin, underLow, lowSwap := m.Free < m.MinMark, m.Free < m.LowMark, swapIsLow(c, m)
	thrashing := s.thrashing.percent
	critical := thrashing >= c.thrashingCritical
	s.cacheSuspect = s.cacheSuspect && m.File() < c.fileCacheMin

	switch {
	case s.justKilled && underMin:
		return PressureAfterKill, c.afterKillScore
	case in.Event == Critical:
		return NotResponding, 0
	case lowSwap && thrashing > c.thrashingLimit:
		s.cacheSuspect = true
		return LowSwapAndThrashing, sparePerceptibleUnless(underMin || critical)
	case lowSwap && underLow:
		return LowMemoryAndSwap, sparePerceptibleUnless(underMin || critical)
	case underLow && swapUse(c, m) > c.swapUseMax:
		return LowMemoryAndSwapUse, 0
	case underLow && thrashing > s.thrashing.limit:
		s.cacheSuspect = true
		return LowMemoryAndThrashing, sparePerceptibleUnless(critical)
	case direct && thrashing > s.thrashing.limit:
		s.cacheSuspect = true
		return DirectReclaimAndThrashing, sparePerceptibleUnless(critical)
	case s.cacheSuspect:
		return LowFileCacheAfterThrashing, Perceptible + 1
	case underLow && c.lowMemoryScore <= Highest:
		return LowMemory, c.lowMemoryScore
	}
	return None, 0
}

func sparePerceptibleUnless(desperate bool) Score {
	if desperate {
		return 0
	}
	return Perceptible + 1
}

// usableSwap is the free swap, as far as there is memory to back it.
func usableSwap(c *Config, m *procfs.Memory) procfs.KB {
	if !m.SwapInRAM || c.swapRatio == 0 {
		return m.SwapFree
	}
	return min(m.SwapFree, (m.Free+m.InactiveFile)*procfs.KB(c.swapRatio))
}

func swapIsLow(c *Config, m *procfs.Memory) bool {
	return usableSwap(c, m) < m.SwapTotal*procfs.KB(c.swapFreeLow)/100
}

// swapUse is the percentage of all that could be in swap that is.
func swapUse(c *Config, m *procfs.Memory) int64 {
	used := m.SwapTotal - usableSwap(c, m)
	return int64(100 * used / max(used+m.Anon+m.Shared, 1))
}

// thrashing measures how much of the file cache had to be read again in a window.
type thrashing struct {
	// At the start of the window.
	start           time.Duration
	refaulted, file procfs.KB
	carried         int64
	// limit is lowered by each kill for thrashing, until the next window.
	limit         int64
	percent, peak int64
}

func newThrashing(c *Config, m *procfs.Memory, now time.Duration) thrashing {
	return thrashing{start: now, refaulted: m.Refaulted, file: m.File(), limit: c.thrashingLimit}
}

func (t *thrashing) update(c *Config, m *procfs.Memory, now time.Duration) {
	growth := int64(100 * max(m.Refaulted-t.refaulted, 0) / max(t.file, 1))
	if windows := (now - t.start) / Window; windows > 0 {
		next := newThrashing(c, m, now)
		next.carried, next.peak = growth, t.peak
		if windows > 1 || growth < t.limit {
			next.carried >>= windows
		}
		*t, growth = next, 0
	}
	t.percent = growth + t.carried
	t.peak = max(t.peak, t.percent)
}

package policy

import (
	"time"

	"github.com/initkit/initkit/lmkd/internal/procfs"
)

// Score is an oom_score_adj. The process with the highest dies first.
type Score int32

// The scores that mean something to the policy.
const (
	// Unkillable is the lowest score, which the kernel never kills either.
	Unkillable Score = -1000
	// Perceptible is the highest score of what the user would miss at once.
	Perceptible Score = 200
	// Highest is the highest score.
	Highest Score = 1000
)

// Valid reports whether the kernel would take the score.
func (s Score) Valid() bool { return s >= Unkillable && s <= Highest }

// Strategy is a way to decide.
type Strategy int

// The strategies.
const (
	// ByTable is Android's default, which goes by watermarks, swap and thrashing.
	ByTable Strategy = iota
	// ByMinfree goes by the levels that a client has set.
	ByMinfree
	// ByPressure maps each level of pressure to a score.
	ByPressure
)

// MaxLevels is how many minfree levels there may be.
const MaxLevels = 6

// Level lets scores from Score up be killed when free memory and the cache are both under MinFree.
type Level struct {
	MinFree procfs.KB
	Score   Score
}

// Config holds the settings. Percentages are whole numbers.
type Config struct {
	Strategy Strategy
	// Levels come from a client, not from properties. Unused ones are zero.
	Levels [MaxLevels]Level

	UsePSI, DelayUntilBoot, LogStats bool
	KillHeaviest, AllProcesses       bool
	DryRun                           bool
	// KillTimeout is how long to wait for a victim's memory; 0 is for ever.
	KillTimeout time.Duration

	partialStall, completeStall time.Duration

	availableMin, availableAmple procfs.KB
	fileCacheMin                 procfs.KB

	thrashingLimit, thrashingDecay, thrashingCritical int64
	swapFreeLow, swapUseMax, swapRatio                int64
	stallCritical                                     int64

	afterKillScore, lowMemoryScore Score
	pressureScores                 [Critical + 1]Score
}

// Load reads the settings of a machine with that much memory. A property with
// a bad value is reported, and counts as unset.
func Load(get func(name string) string, total procfs.KB) (Config, []error) {
	p := properties{get: get}
	lowRAM := p.parse(0, flag, "ro.config.low_ram") != 0
	byRAM := func(usual, low int64) int64 {
		if lowRAM {
			return low
		}
		return usual
	}
	c := Config{
		UsePSI:         p.flag("use_psi", true),
		DelayUntilBoot: p.flag("delay_monitors_until_boot", false),
		LogStats:       p.flag("log_stats", true),
		KillHeaviest:   p.flag("kill_heaviest_task", false),
		AllProcesses:   p.flag("all_processes", false),
		DryRun:         p.flag("dry_run", false),
		KillTimeout:    time.Duration(p.amount("kill_timeout_ms", 1000)) * time.Millisecond,

		partialStall:  time.Duration(p.number("psi_partial_stall_ms", byRAM(70, 200), 0, 1000)) * time.Millisecond,
		completeStall: time.Duration(p.number("psi_complete_stall_ms", 700, 0, 1000)) * time.Millisecond,

		availableMin:   procfs.KB(p.amount("available_min_kb", int64(min(total/10, 256<<10)))),
		availableAmple: procfs.KB(p.amount("available_ample_kb", int64(total/4))),
		fileCacheMin:   procfs.KB(p.amount("filecache_min_kb", 0)),

		thrashingLimit: p.amount("thrashing_limit", byRAM(100, 30)),
		thrashingDecay: p.number("thrashing_limit_decay", byRAM(10, 50), 0, 100),
		swapFreeLow:    p.number("swap_free_low_percentage", 10, 0, 100),
		swapUseMax:     p.number("swap_util_max", 100, 0, 100),
		swapRatio:      p.number("swap_compression_ratio", 1, 0, 1000),
		stallCritical:  p.number("stall_limit_critical", 100, 0, 100),

		afterKillScore: p.score("pressure_after_kill_min_score", 0),
		lowMemoryScore: max(p.score("lowmem_min_oom_score", 701), Perceptible+1),
		pressureScores: [...]Score{Low: p.score("low", Highest+1), Medium: p.score("medium", 800), Critical: p.score("critical", 0)},
	}
	c.thrashingCritical = p.amount("thrashing_limit_critical", 3*c.thrashingLimit)
	switch minfree := p.flag("use_minfree_levels", false); {
	case p.flag("use_new_strategy", lowRAM || !minfree):
		c.Strategy = ByTable
	case minfree:
		c.Strategy = ByMinfree
	default:
		c.Strategy = ByPressure
	}
	return c, p.problems
}

// Lowest returns the lowest score that any rule could kill.
func (c *Config) Lowest() Score {
	lowest := min(0, c.afterKillScore, c.pressureScores[Low], c.pressureScores[Medium], c.pressureScores[Critical])
	for _, level := range c.Levels {
		if c.Strategy == ByMinfree {
			lowest = min(lowest, level.Score)
		}
	}
	return max(lowest, Unkillable+1)
}

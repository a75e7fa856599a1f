package policy

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/initkit/initkit/lmkd/internal/procfs"
	"github.com/initkit/initkit/lmkd/internal/testproc"
)

func recorded(t *testing.T, name string) procfs.Memory {
	t.Helper()
	p := testproc.New(t, name)
	m, err := p.Open().Memory()
	p.Check(err)
	return m
}

// getter serves settings such as "dry_run=1"; a name without a dot is under ro.lmk.
func getter(settings string) func(string) string {
	values := map[string]string{}
	for setting := range strings.FieldsSeq(settings) {
		name, value, _ := strings.Cut(setting, "=")
		if !strings.Contains(name, ".") {
			name = "ro.lmk." + name
		}
		values[name] = value
	}
	return func(name string) string { return values[name] }
}

// machine drives the policy from a first look at some state of memory.
type machine struct {
	t      *testing.T
	config Config
	state  State
	Input
}

func newMachine(t *testing.T, settings string, first procfs.Memory) *machine {
	t.Helper()
	config, problems := Load(getter(settings), first.Total)
	if problems != nil {
		t.Fatal(problems)
	}
	m := &machine{t: t, config: config, Input: Input{Now: time.Hour, Memory: first, PSI: config.UsePSI}}
	m.look(0, Timer)
	return m
}

func (m *machine) look(later time.Duration, event Event) (v Verdict) {
	m.Now, m.Event = m.Now+later, event
	m.state, v = Decide(&m.config, m.state, m.Input)
	return v
}

// expect looks, checks the verdict, and carries out a kill.
func (m *machine) expect(later time.Duration, event Event, reason Reason, lowest Score) Verdict {
	m.t.Helper()
	v := m.look(later, event)
	if v.Reason != reason || v.Lowest != lowest {
		m.t.Fatalf("got %q from %d, want %q from %d; %+v", v.Reason, v.Lowest, reason, lowest, v)
	}
	if reason != None {
		m.state = Killed(&m.config, m.state, v, m.Now)
	}
	return v
}

func TestRecordings(t *testing.T) {
	for _, c := range []struct {
		from, to string
		event    Event
		settings string
		reason   Reason
		lowest   Score
	}{
		{"idle", "idle", Critical, "", None, 0},
		{"filling", "filling", Timer, "", None, 0},
		// The kernel has nothing to reclaim, so it has not stalled or scanned at all.
		{"filling", "nearly-gone", Timer, "", LowAvailable, 201},
		{"filling", "gone", Timer, "", LowAvailable, 0},
		{"filling", "gone", Critical, "available_min_kb=0", None, 0},

		{"io-1", "io-2", Medium, "", None, 0},
		{"io-1", "io-2", Critical, "", None, 0},
		{"io-1", "io-2", Timer, "use_psi=false", None, 0},
		{"io-1", "io-2", Critical, "use_new_strategy=false", None, 0},
		{"io-1", "io-2", Medium, "available_ample_kb=999999", DirectReclaimAndThrashing, 201},

		{"thrash-1", "thrash-2", Hint, "", None, 0},
		{"thrash-1", "thrash-2", Medium, "", DirectReclaimAndThrashing, 0},
		{"thrash-1", "thrash-2", Medium, "thrashing_limit=1000", DirectReclaimAndThrashing, 201},
		{"thrash-1", "thrash-2", Medium, "thrashing_limit=1000 stall_limit_critical=14", DirectReclaimAndThrashing, 0},
		{"thrash-1", "thrash-2", Medium, "thrashing_limit=2000", None, 0},
		{"thrash-1", "thrash-2", Timer, "use_psi=false", DirectReclaimAndThrashing, 0},
		{"thrash-2", "thrash-2", Critical, "", None, 0},

		{"disk-1", "disk-2", Medium, "", None, 0},
		{"disk-1", "disk-2", Critical, "", NotResponding, 0},
		{"zram-1", "zram-2", Medium, "", LowMemoryAndSwap, 201},
		{"zram-1", "zram-2", Medium, "swap_compression_ratio=0", LowMemory, 701},
		{"zram-1", "zram-2", Medium, "swap_compression_ratio=9 lowmem_min_oom_score=5", LowMemory, 201},
		{"zram-1", "zram-2", Medium, "swap_free_low_percentage=0 lowmem_min_oom_score=1001", None, 0},
		{"zram-1", "zram-2", Medium, "swap_free_low_percentage=0 swap_util_max=40", LowMemoryAndSwapUse, 0},

		{"disk-1", "disk-2", Low, "use_new_strategy=false", None, 0},
		{"disk-1", "disk-2", Medium, "use_new_strategy=false", PressureLevel, 800},
		{"disk-1", "disk-2", Critical, "use_new_strategy=false critical=-1000", PressureLevel, -999},
	} {
		t.Run(fmt.Sprint(c.from, " to ", c.to, " ", c.event, " ", c.settings), func(t *testing.T) {
			m := newMachine(t, c.settings, recorded(t, c.from))
			m.Memory = recorded(t, c.to)
			v := m.expect(900*time.Millisecond, c.event, c.reason, c.lowest)
			if want := c.to == "io-2" && c.reason == None; v.Spared != want {
				t.Errorf("spared is %v", v.Spared)
			}
		})
	}
}

// reclaim makes the next look see the kernel at work, and so much of the file cache read again.
func (m *machine) reclaim(percent procfs.KB) {
	m.Memory.BackgroundScans++
	m.Memory.Refaulted += m.Memory.File() * percent / 100
}

// underLowMark is the thrashing machine, with its free memory between the min and the low mark.
func underLowMark(t *testing.T) procfs.Memory {
	t.Helper()
	memory := recorded(t, "thrash-1")
	memory.Free = memory.LowMark - 1
	return memory
}

func TestRowsOfLowSwap(t *testing.T) {
	memory := underLowMark(t)
	memory.SwapTotal, memory.SwapFree = 100_000, 9_999
	m := newMachine(t, "pressure_after_kill_min_score=50", memory)
	m.reclaim(150)
	m.expect(0, Medium, LowSwapAndThrashing, 201)
	m.Memory.Free = m.Memory.MinMark - 1
	m.reclaim(0)
	m.expect(0, Timer, PressureAfterKill, 50)
	m.expect(0, Timer, None, 0) // Nothing has been reclaimed since.
	m.reclaim(0)
	m.expect(0, Timer, LowMemoryAndSwap, 0)
}

func TestThrashingLimitDecaysUntilTheNextWindow(t *testing.T) {
	m := newMachine(t, "lowmem_min_oom_score=1001", underLowMark(t))
	m.reclaim(95)
	m.expect(0, Medium, None, 0)
	m.reclaim(10)
	m.expect(0, Timer, LowMemoryAndThrashing, 201)
	m.reclaim(95)
	m.expect(0, Timer, LowMemoryAndThrashing, 201)
	m.look(Window, Timer)
	m.reclaim(95)
	m.expect(0, Medium, None, 0)
}

func TestThrashingIsCarriedOver(t *testing.T) {
	for _, c := range []struct {
		percent procfs.KB
		later   time.Duration
		want    int64
	}{{50, Window, 25}, {200, Window, 200}, {200, 2 * Window, 50}, {200, time.Hour, 0}} {
		m := newMachine(t, "", recorded(t, "io-1"))
		m.reclaim(c.percent)
		if v := m.look(c.later, Timer); v.Thrashing != c.want {
			t.Errorf("%+v: got %d", c, v.Thrashing)
		}
	}
}

func TestASmallCacheAfterThrashing(t *testing.T) {
	m := newMachine(t, "filecache_min_kb=40000", underLowMark(t))
	m.reclaim(150)
	m.expect(0, Medium, LowMemoryAndThrashing, 201)
	m.Memory.Free = m.Memory.HighMark
	m.reclaim(0)
	m.expect(0, Timer, LowFileCacheAfterThrashing, 201)
	for _, change := range []procfs.KB{10_000, -10_000} {
		m.Memory.ActiveFile += change
		m.reclaim(0)
		m.expect(0, Timer, None, 0)
	}
}

func TestFreeSwapIsNoRoomWithNothingToPutThere(t *testing.T) {
	memory := recorded(t, "zram-2")
	memory.Anon = 6_000 // The rest is in zram, at its full size.
	newMachine(t, "", memory).expect(0, Timer, LowAvailable, 0)
}

func TestAFastFallIsAnsweredSooner(t *testing.T) {
	for _, c := range []struct {
		from, to procfs.KB
		within   time.Duration
		lowest   Score
	}{{30_000, 27_000, Window, -1}, {30_000, 27_000, fastPace, 201}, {30_000, 25_000, fastPace, 0}, {150_000, 43_000, fastPace, -1}} {
		memory := recorded(t, "idle")
		memory.Available = c.from
		m := newMachine(t, "", memory)
		if m.Memory.Available = c.to; c.lowest < 0 {
			m.expect(c.within, Timer, None, 0)
		} else {
			m.expect(c.within, Timer, LowAvailable, c.lowest)
		}
	}
}

func TestMinfreeLevels(t *testing.T) {
	for recording, want := range map[string]Score{"idle": 0, "io-2": 0, "thrash-2": 900, "filling": 300} {
		m := newMachine(t, "use_minfree_levels=true", recorded(t, recording))
		m.config.Levels = [MaxLevels]Level{{10_000, 100}, {25_000, 300}, {80_000, 900}}
		if v := m.look(0, Timer); v.Lowest != want || (v.Reason == MinfreeLevel) != (want != 0) {
			t.Errorf("%s: got %+v, want the score %d", recording, v, want)
		}
	}
}

// rfjakob/earlyoom#309
func TestOneShortageCostsOneLife(t *testing.T) {
	t.Run("while the victim's memory lasts", func(t *testing.T) {
		m := newMachine(t, "", recorded(t, "zram-1"))
		m.Memory = recorded(t, "zram-2")
		m.expect(0, Medium, LowMemoryAndSwap, 201)
		m.Memory.SwapFree += 1000 // It had been swapped out, so the watermarks are no better yet.
		for range 50 {
			m.reclaim(0)
			m.expect(fastPace, Timer, None, 0)
		}
		m.Memory.SwapFree -= 1000
		m.reclaim(0)
		m.expect(fastPace, Timer, LowMemoryAndSwap, 201)
	})
	t.Run("while the victim is slow to die", func(t *testing.T) {
		m := newMachine(t, "", recorded(t, "nearly-gone"))
		m.expect(0, Timer, LowAvailable, 201)
		m.VictimDying = true
		m.Memory.Available -= 1000
		m.expect(usualPace, Timer, None, 0)
		m.Memory = recorded(t, "gone") // But it is not waited for until the kernel's killer acts.
		m.expect(usualPace, Timer, LowAvailable, 0)
	})
	t.Run("when the kernel reports the same stall again", func(t *testing.T) {
		m := newMachine(t, "", recorded(t, "disk-1"))
		m.Memory = recorded(t, "disk-2")
		m.expect(0, Critical, NotResponding, 0)
		m.look(0, Timer)
		m.reclaim(0)
		m.expect(2*Window, Critical, None, 0)
		m.Memory.FullStall += 700 * time.Millisecond
		m.reclaim(0)
		m.expect(Window, Critical, NotResponding, 0)
	})
	t.Run("by levels of pressure", func(t *testing.T) {
		m := newMachine(t, "use_new_strategy=0", recorded(t, "disk-2"))
		m.expect(0, Medium, PressureLevel, 800)
		m.expect(fastPace, Timer, None, 0)
	})
}

func TestPace(t *testing.T) {
	for _, c := range []struct {
		recording, settings string
		event               Event
		want                time.Duration
	}{
		// With a cache or swap, the kernel gives warning, and there is no timer.
		{"io-2", "", Timer, 0},
		{"disk-2", "", Timer, 0},
		{"idle", "available_min_kb=0", Timer, 0},
		{"disk-2", "", Hint, 158 * time.Millisecond},
		{"disk-2", "", Medium, usualPace},
		{"zram-1", "", Hint, 72 * time.Millisecond},
		{"zram-1", "", Medium, fastPace},
		{"io-2", "use_psi=0", Timer, 121 * time.Millisecond},
		{"idle", "", Timer, 125 * time.Millisecond},
		{"filling", "", Timer, fastPace},
	} {
		m := newMachine(t, c.settings, recorded(t, c.recording))
		if got := m.look(0, c.event).Again; got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
		if got := m.look(Window, Timer).Again; c.event != Timer && got != 0 {
			t.Errorf("%+v: it still looks every %v when the alert is over", c, got)
		}
	}
}

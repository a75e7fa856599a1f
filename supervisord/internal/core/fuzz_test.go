package core

import (
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/journal/journaltest"
	"github.com/initkit/initkit/internal/proc"
)

func FuzzNotification(f *testing.F) {
	f.Add("STATUS=é\xff\nEXTEND_TIMEOUT_USEC=9000000", "READY=1\nWATCHDOG=1")
	f.Add("READY=1", "WATCHDOG=trigger\nREADY=1")
	f.Fuzz(func(t *testing.T, first, second string) {
		w := boot(t, "on init\n class_start default\nservice a /a\n ready notify timeout=4\n watchdog 5\nservice b /b\n ready notify")
		other := *w.byName["b"]
		for _, message := range []string{first, second} {
			w.Notified(w.pidOf("a"), message)
			w.checkInvariants()
			w.settle()
		}
		a := w.byName["a"]
		if a.Ready && !slices.Contains(strings.Split(first+"\n"+second, "\n"), "READY=1") {
			t.Error("it is ready, and never said so")
		}
		if !utf8.ValidString(a.StatusText) || utf8.RuneCountInString(a.StatusText) > maxStatusText {
			t.Errorf("its status is %q", a.StatusText)
		}
		if !reflect.DeepEqual(*w.byName["b"], other) {
			t.Errorf("another service changed to %+v", w.byName["b"])
		}
	})
}

// FuzzSavedState spoils a real state in two ways. Some of its records are those
// of an earlier moment, which makes it well formed and yet inconsistent; and a part
// of one is replaced. What Restore accepts has to run, and to shut down.
func FuzzSavedState(f *testing.F) {
	for seed := range uint8(4) {
		f.Add(seed, 40*seed, uint64(0), uint8(0), uint16(0), uint8(0), "")
		f.Add(seed, 40*seed, uint64(0x5555)<<seed, seed, uint16(20), seed, strings.Repeat("9", int(seed)))
	}
	f.Fuzz(func(t *testing.T, seed, moves uint8, stale uint64, which uint8, at uint16, cut uint8, patch string) {
		w, r := newWorld(t, randomRC()), rand.New(rand.NewPCG(uint64(seed), 0))
		w.Trigger("c0", "a test")
		var states [2]journal.Records
		for i := range states {
			for n := range uint64(moves) {
				w.disturb(r, uint64(i)<<8+n+1)
			}
			states[i] = journaltest.Records(journaltest.Of(t, w.SaveAll))
		}
		earlier, records := states[0], states[1]
		keys := slices.DeleteFunc(slices.Sorted(maps.Keys(records)), func(key journal.Key) bool { return strings.HasPrefix(string(key), historyKey) })
		key := keys[int(which)%len(keys)]
		from := int(at) % (len(records[key]) + 1)
		records[key] = slices.Replace(records[key], from, min(from+int(cut), len(records[key])), []byte(patch)...)
		for i, key := range keys {
			if stale>>i&1 == 0 {
				continue
			}
			if records[key] = earlier[key]; earlier[key] == nil {
				delete(records, key)
			}
		}

		m, err := Restore(w.config, w.env, records)
		if err != nil && stale == 0 && cut == 0 && patch == "" {
			t.Fatalf("a good state is refused: %v", err)
		}
		if err == nil && !shutsDown(m, w.clock) {
			t.Errorf("it does not shut down; it is at %+v", m.Shutdown)
		}
	})
}

// shutsDown runs a restored machine for a minute, in a world where every effect
// succeeds, and then reports whether a shutdown comes to its end.
func shutsDown(m *Machine, now time.Duration) bool {
	m.Resume(now)
	for round := range 200 {
		if round == 20 {
			m.Shut("shutdown", "a test")
		}
		for steps := 0; steps < 1000 && m.Step(); steps++ {
			continue
		}
		m.Services()
		m.TakeWatches()
		m.Save(new(journal.Batch))
		for _, e := range m.TakeEffects() {
			if e.Power != nil && e.Power.Within == 0 {
				return true
			}
			if m.Done(Result{ID: e.ID, PID: proc.PID(1<<20 + e.ID)}); e.Signal != nil {
				m.Exited(e.Signal.Process.PID, proc.Exit{Signal: e.Signal.Signal})
			}
		}
		now += 3 * time.Second
		m.Tick(now)
	}
	return false
}

func TestACauseThatIsNotWholeIsRefused(t *testing.T) {
	w := boot(t, "")
	for record, whole := range map[string]bool{"null": false, `{"Kind":"process"}`: false, `{"Kind":"process","Process":{"PID":7}}`: true} {
		records := journaltest.Records(journaltest.Of(t, w.SaveAll))
		records[causeKey+"999"] = []byte(record)
		if _, err := Restore(w.config, w.env, records); (err == nil) != whole {
			t.Errorf("%s: got %v", record, err)
		}
	}
}

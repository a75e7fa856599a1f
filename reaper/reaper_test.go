package reaper

import (
	"slices"
	"testing"

	"github.com/initkit/initkit/internal/cmdline"
	"github.com/initkit/initkit/internal/initlink"
	"github.com/initkit/initkit/internal/proc"
)

func keepMany(o *orphans, n int) {
	for i := range n {
		o.keep(proc.PID(i+1), 0, proc.Exit{})
	}
}

// takeAll plays a supervisord that takes every orphan, and returns what it was sent.
func takeAll(t *testing.T, o *orphans) (pids []proc.PID, others map[initlink.Kind]int) {
	t.Helper()
	others = map[initlink.Kind]int{} // How many orphans came before each.
	for due := o.report(); len(due) > 0; due = o.report() {
		if len(due) > window+2 {
			t.Fatalf("%d messages are in flight", len(due))
		}
		for _, m := range due {
			if m.Kind == initlink.Exited {
				pids = append(pids, m.PID)
				o.forget(m.Sequence)
			} else {
				others[m.Kind] = len(pids)
			}
		}
	}
	return pids, others
}

func TestAnOrphanIsReportedUntilItIsTaken(t *testing.T) {
	var o orphans
	keepMany(&o, 3)
	o.forget(o.report()[0].Sequence)
	if again := o.report(); len(again) > 0 {
		t.Errorf("the same supervisord is told again: %v", again)
	}
	o.rewind()
	if pids, _ := takeAll(t, &o); !slices.Equal(pids, []proc.PID{2, 3}) {
		t.Errorf("its successor is told of %v", pids)
	}
}

func TestFlushedFollowsEveryEarlierOrphanAndLossesAreOwnedUpTo(t *testing.T) {
	for _, n := range []int{0, window + 1, maxOrphans, maxOrphans + 1} {
		var o orphans
		keepMany(&o, n)
		o.flush()
		pids, others := takeAll(t, &o)
		before, flushed := others[initlink.Flushed]
		_, dropped := others[initlink.Dropped]
		if kept := min(n, maxOrphans); len(pids) != kept || !slices.IsSorted(pids) || !flushed || before != kept || dropped != (n > kept) {
			t.Errorf("of %d orphans, %d are reported, with %v", n, len(pids), others)
		}
	}
}

func TestTextInQuotesIsNoKernelArgument(t *testing.T) {
	for text, want := range map[string]string{
		"a=1 a=2\n": "2", `a="1 2"`: "1 2", `"a=1"`: "1", `a=1 note="try a=2"`: "1", "ba=1": "",
	} {
		if got := cmdline.LastValue(text, "a"); got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

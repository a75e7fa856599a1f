package reaper

import (
	"os"
	"testing"
	"time"

	"github.com/initkit/initkit/internal/initlink"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/proc"
)

func TestAnAnsweredQuestionLeavesNoGarbageAndNoTimer(t *testing.T) {
	ours, file, err := initlink.Pair()
	must.Do(err)
	theirs := initlink.From(file)
	defer theirs.Close()
	working, pong := theirs.Prepare(initlink.Message{Kind: initlink.Working}), theirs.Prepare(initlink.Message{Kind: initlink.Pong})
	r := &reaper{patience: time.Hour, beats: make(chan beat), looks: make(chan *vigil)}
	d := &daemon{pid: proc.PID(os.Getpid())}
	r.watch(d, ours)
	allocations := testing.AllocsPerRun(100, func() {
		must.Do(working())
		r.feel(<-r.beats)
		d.vigil.timer.Reset(0)
		r.look(<-r.looks)
		d.vigil.timer.Reset(time.Hour) // However slow this test is, the answer comes first.
		if m := must.Get(theirs.Receive()); m.Kind != initlink.Ping {
			t.Fatalf("the daemon got a message of kind %d", m.Kind)
		}
		must.Do(pong())
		if r.feel(<-r.beats); d.vigil.planned || d.vigil.timer.Stop() {
			t.Fatal("PID 1 would wake again")
		}
	})
	if allocations != 0 {
		t.Errorf("each question makes %v allocations", allocations)
	}
}

package reaper

import (
	"os"
	"os/exec"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/initlink"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/proc"
)

func TestOnlyADaemonThatNothingHoldsUpIsSaidToHang(t *testing.T) {
	const timeout, hour = 5 * time.Second, int(time.Hour / lookInterval)
	for _, c := range []struct {
		name    string
		look    func(n int) activity
		looks   int
		offence string
	}{
		{"deadlocked", func(int) activity { return activity{cpu: time.Hour} }, 20, "has not answered for 5s"},
		{"deadlocked among busy clients", func(n int) activity { return activity{heldUp: n%2 == 1} }, 40, "has not answered for 5s"},
		{"stopped", func(int) activity { return activity{stopped: true, heldUp: true} }, 20, "has been stopped for 5s"},
		{"spinning", func(n int) activity { return activity{heldUp: true, cpu: time.Duration(n) * lookInterval} }, 121, "has computed for 30s without an answer"},
		{"starved of the processor", func(n int) activity { return activity{heldUp: true, cpu: time.Duration(n) * time.Millisecond} }, hour, ""},
		{"waiting for a disk", func(int) activity { return activity{heldUp: true} }, hour, ""},
	} {
		var s suspicion
		looks, offence := 0, ""
		for offence == "" && looks < hour {
			looks++
			offence = s.add(c.look(looks), timeout)
		}
		if looks != c.looks || offence != c.offence {
			t.Errorf("%s: %q after %d looks, want %q after %d", c.name, offence, looks, c.offence, c.looks)
		}
	}
}

func TestTheKernelTellsAsleepFromBusyAndStopped(t *testing.T) {
	cmd := exec.Command("sh", "-c", "read line; while :; do :; done")
	stdin := must.Get(cmd.StdinPipe())
	must.Do(cmd.Start())
	defer func() { _, _ = cmd.Process.Kill(), cmd.Wait() }()
	await := func(what string, holds func(activity) bool) {
		t.Helper()
		for deadline := time.Now().Add(time.Minute); !holds(observe(proc.PID(cmd.Process.Pid))); time.Sleep(time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("it is never seen %s", what)
			}
		}
	}
	await("asleep", func(a activity) bool { return !a.heldUp && !a.stopped })
	must.Do(stdin.Close())
	await("busy", func(a activity) bool { return a.heldUp && a.cpu > 2*proc.Tick })
	must.Do(cmd.Process.Signal(unix.SIGSTOP))
	await("stopped", func(a activity) bool { return a.stopped })
	must.Do(cmd.Process.Signal(unix.SIGCONT))
	await("continued", func(a activity) bool { return !a.stopped })
}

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

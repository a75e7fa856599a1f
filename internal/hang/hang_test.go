package hang

import (
	"os/exec"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/proc"
)

func TestOnlyADaemonThatNothingHoldsUpIsSaidToHang(t *testing.T) {
	const timeout, hour = 5 * time.Second, int(time.Hour / LookInterval)
	for _, c := range []struct {
		name    string
		look    func(n int) Activity
		looks   int
		offence string
	}{
		{"deadlocked", func(int) Activity { return Activity{cpu: time.Hour} }, 20, "has not answered for 5s"},
		{"deadlocked among busy clients", func(n int) Activity { return Activity{heldUp: n%2 == 1} }, 40, "has not answered for 5s"},
		{"stopped", func(int) Activity { return Activity{Stopped: true, heldUp: true} }, 20, "has been suspended for 5s"},
		{"spinning", func(n int) Activity { return Activity{heldUp: true, cpu: time.Duration(n) * LookInterval} }, 121, "has computed for 30s without an answer"},
		{"starved of the processor", func(n int) Activity { return Activity{heldUp: true, cpu: time.Duration(n) * time.Millisecond} }, hour, ""},
		{"waiting for a disk", func(int) Activity { return Activity{heldUp: true} }, hour, ""},
	} {
		var s Suspicion
		looks, offence := 0, ""
		for offence == "" && looks < hour {
			looks++
			offence = s.Add(c.look(looks), timeout)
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
	await := func(what string, holds func(Activity) bool) {
		t.Helper()
		for deadline := time.Now().Add(time.Minute); !holds(Observe(proc.PID(cmd.Process.Pid))); time.Sleep(time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("it is never seen %s", what)
			}
		}
	}
	await("asleep", func(a Activity) bool { return !a.heldUp && !a.Stopped })
	must.Do(stdin.Close())
	await("busy", func(a Activity) bool { return a.heldUp && a.cpu > 2*proc.Tick })
	must.Do(cmd.Process.Signal(unix.SIGSTOP))
	await("stopped", func(a Activity) bool { return a.Stopped })
	must.Do(cmd.Process.Signal(unix.SIGCONT))
	await("continued", func(a Activity) bool { return !a.Stopped })
}

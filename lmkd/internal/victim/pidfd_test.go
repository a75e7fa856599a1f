package victim

import (
	"errors"
	"os/exec"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/lmkd/internal/procfs"
	"github.com/initkit/initkit/lmkd/internal/testproc"
)

// child starts a process of the test's own.
func child(t *testing.T) (*procfs.FS, *exec.Cmd, procfs.ID) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "sleep", "1000")
	f, err := procfs.Open("/proc")
	if err := errors.Join(err, cmd.Start()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(f.Close)
	p, err := f.Process(proc.PID(cmd.Process.Pid))
	if err != nil {
		t.Fatal(err)
	}
	return f, cmd, p.ID
}

// rfjakob/earlyoom#205
func TestAnotherProcessWithThePidIsLeftAlone(t *testing.T) {
	f, cmd, id := child(t)
	id.Born -= proc.Tick
	if _, err := Signal(f, id, unix.SIGKILL); !errors.Is(err, procfs.ErrGone) {
		t.Errorf("got %v", err)
	}
	_ = cmd.Process.Signal(unix.SIGTERM)
	if err := cmd.Wait(); err.Error() != "signal: terminated" {
		t.Errorf("the bystander ended with %v", err)
	}
}

func TestASignalAllocatesNothing(t *testing.T) {
	if n := testproc.FewestAllocations(func() float64 { return allocationsOfAKill(t) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func allocationsOfAKill(t *testing.T) float64 {
	t.Helper()
	f, cmd, id := child(t)
	// The first run only warms up.
	signals := []unix.Signal{0, unix.SIGKILL}
	allocations := testing.AllocsPerRun(1, func() {
		handle, err := Signal(f, id, signals[0])
		if signals = signals[1:]; err != nil {
			t.Fatal(err)
		}
		handle.Release()
		handle.Close()
	})
	if p, err := f.Process(id.PID); err != nil || !p.Spent {
		t.Errorf("after the kill the process is %+v, %v", p, err)
	}
	if err := cmd.Wait(); err.Error() != "signal: killed" {
		t.Errorf("the process ended with %v", err)
	}
	return allocations
}

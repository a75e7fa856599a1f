package proc

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

func TestAZombieKeepsItsStatusAndBirthUntilReaped(t *testing.T) {
	// A name that would mislead a careless reader of /proc/PID/stat.
	shell := filepath.Join(t.TempDir(), "a) 1 2 (b")
	if err := os.Symlink("/bin/sh", shell); err != nil {
		t.Fatal(err)
	}
	for script, want := range map[string]Exit{"exit 0": {}, "exit 3": {Code: 3}, "kill -9 $$": {Signal: unix.SIGKILL}} {
		before := Now()
		cmd := exec.Command(shell, "-c", script)
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		after := Now()
		if err := unix.Waitid(unix.P_PID, cmd.Process.Pid, new(unix.Siginfo), unix.WEXITED|unix.WNOWAIT, nil); err != nil {
			t.Fatal(err)
		}
		for range 2 {
			if pid, exit, err := Zombie(); int(pid) != cmd.Process.Pid || exit != want || err != nil {
				t.Fatalf("%s: got %d, %v, %v", script, pid, exit, err)
			}
		}
		if born, err := Born(PID(cmd.Process.Pid)); err != nil || born+Tick <= before || born > after {
			t.Errorf("born at %v (%v), want from %v to %v", born, err, before, after)
		}
		Reap(PID(cmd.Process.Pid))
		if _, _, err := Zombie(); !errors.Is(err, ErrNoChildren) {
			t.Errorf("after Reap: %v", err)
		}
	}
}

func TestOnlyTheKernelsThreadsCountAsSuch(t *testing.T) {
	// PID 1 has no session and no parent, like a kernel thread. No process has the pid 0.
	for _, pid := range []PID{0, 1, PID(os.Getpid())} {
		if IsKernelThread(pid) {
			t.Errorf("process %d counts as a kernel thread", pid)
		}
	}
	const kthreadd = 2
	if Contained("") || Identify(kthreadd).Name != "kthreadd" {
		t.Skip("no kernel thread can be seen from here")
	}
	if !IsKernelThread(kthreadd) {
		t.Error("kthreadd does not count as a kernel thread")
	}
}

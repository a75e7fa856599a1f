package spawn

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
)

func newSlot(t *testing.T, path string) *Slot {
	t.Helper()
	slot, err := OpenSlot(path)
	if err != nil {
		t.Fatal(err)
	}
	return slot
}

func exitStatus(t *testing.T, pid proc.PID) int {
	t.Helper()
	var status unix.WaitStatus
	if _, err := unix.Wait4(int(pid), &status, 0, nil); err != nil {
		t.Error(err)
	}
	return status.ExitStatus()
}

func TestTheKernelWritesThePIDIntoTheSlot(t *testing.T) {
	path := filepath.Join(t.TempDir(), "slot")
	slot := newSlot(t, path)
	place := slot.Take(7)
	if pid := slot.Forked(7); pid != 0 {
		t.Fatalf("before the fork the slot holds %d", pid)
	}
	read, write, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer read.Close()
	// Descriptors 1 and 2 trade places, which a careless series of dups gets wrong.
	pid, _, err := Start(Spec{
		Argv: []string{"/bin/sh", "-c", `printf %s "$0 $WORD" >&3; exit 9`, "hello"}, Env: []string{"WORD=there"},
		Files: []*os.File{os.Stdin, os.Stderr, os.Stdout, write},
	}, place)
	if err := errors.Join(err, write.Close()); err != nil {
		t.Fatal(err)
	}
	if out, _ := io.ReadAll(read); string(out) != "hello there" || exitStatus(t, pid) != 9 {
		t.Errorf("the child wrote %q", out)
	}
	if successor := newSlot(t, path); successor.Forked(7) != pid || successor.Forked(8) != 0 {
		t.Errorf("a successor reads %d for this launch and %d for another, want %d and 0", successor.Forked(7), successor.Forked(8), pid)
	}
}

func TestAFailureNamesItsStage(t *testing.T) {
	slot := newSlot(t, filepath.Join(t.TempDir(), "slot"))
	const noID = 1<<32 - 1
	var launch uint64
	for stage, spec := range map[Stage]Spec{
		Execute:   {Argv: []string{"/nonexistent"}},
		SetGroups: {Argv: []string{"/bin/true"}, Identity: rc.Identity{Groups: []ids.GID{noID}}},
	} {
		launch++
		_, _, err := Start(spec, slot.Take(launch))
		if failure, ok := errors.AsType[*StageError](err); !ok || failure.Stage != stage {
			t.Errorf("got %v, want a failure to %s", err, stage)
		}
		if status := exitStatus(t, slot.Forked(launch)); status != 127 {
			t.Errorf("the child exited with %d", status)
		}
	}
}

// TestLaunchesAmidSignalsAndCollections checks that the runtime can stop the
// world and deliver signals while a thread is in the middle of a fork.
func TestLaunchesAmidSignalsAndCollections(t *testing.T) {
	slot := newSlot(t, filepath.Join(t.TempDir(), "slot"))
	var noise sync.WaitGroup
	stop := make(chan struct{})
	noise.Go(func() {
		for {
			select {
			case <-stop:
				return
			default:
				runtime.GC()
				_ = unix.Kill(os.Getpid(), unix.SIGURG)
			}
		}
	})
	defer noise.Wait()
	defer close(stop)
	for n := range 100 {
		pid, _, err := Start(Spec{Argv: []string{"/bin/sh", "-c", "exit " + strconv.Itoa(n)}}, slot.Take(uint64(n)))
		if err != nil {
			t.Fatal(err)
		}
		if status := exitStatus(t, pid); status != n {
			t.Fatalf("child %d exited with %d", n, status)
		}
	}
}

func TestAChildGetsAShelvedFileAndLeavesItsParentsAlone(t *testing.T) {
	var ends [2]int
	if err := unix.Pipe2(ends[:], unix.O_CLOEXEC); err != nil {
		t.Fatal(err)
	}
	low, high := Shelve(ends[0]), Shelve(ends[1])
	if low < shelf {
		t.Fatalf("the descriptor is at %d", low)
	}
	read, write := os.NewFile(uintptr(low), "read"), os.NewFile(uintptr(high), "write")
	defer read.Close()
	before, _ := os.Readlink("/proc/self/fd/1")
	pid, _, err := Start(Spec{Argv: []string{"/bin/echo", "hello"}, Files: []*os.File{write, write, write}}, newSlot(t, filepath.Join(t.TempDir(), "slot")).Take(1))
	if err := errors.Join(err, write.Close()); err != nil {
		t.Fatal(err)
	}
	if after, _ := os.Readlink("/proc/self/fd/1"); after != before {
		t.Fatalf("the parent's stdout was %s, and is %s", before, after)
	}
	if out, _ := io.ReadAll(read); string(out) != "hello\n" || exitStatus(t, pid) != 0 {
		t.Errorf("the child wrote %q", out)
	}
}

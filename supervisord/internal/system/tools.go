package system

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/supervisord/internal/spawn"
	"github.com/initkit/initkit/supervisord/internal/thread"
)

// tools runs programs such as fsck, one at a time. It does not wait for them
// itself, since that would race with the one owner of wait.
type tools struct {
	lockPath string
	// slot has the pid from the moment of the fork.
	slot *spawn.Slot
	// running is the slot's number for the tool that runs, or 0.
	running atomic.Uint64
	exits   chan proc.Exit
}

func openTools(dir string) (*tools, error) {
	slot, err := spawn.OpenSlot(filepath.Join(dir, "tool"))
	return &tools{lockPath: filepath.Join(dir, "disks.lock"), slot: slot, exits: make(chan proc.Exit, 1)}, err
}

// Ended is told of each child that ends.
func (t *tools) Ended(pid proc.PID, exit proc.Exit) {
	if running := t.running.Load(); running != 0 && t.slot.Forked(running) == pid {
		t.exits <- exit
	}
}

// lockDisks waits until no other command works on the disks. Tools inherit the
// lock, so it also waits for one that a killed supervisord has left running.
func (t *tools) lockDisks() (lock *os.File, err error) {
	err = thread.Outside(func() error {
		lock, err = os.OpenFile(t.lockPath, os.O_RDONLY|os.O_CREATE, 0o600)
		return err
	})
	if err != nil {
		return nil, err
	}
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		err = unix.Flock(int(lock.Fd()), unix.LOCK_EX)
	}
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	return lock, nil
}

// unlockDisks does not leave the lock with whatever a tool has left behind.
func unlockDisks(lock *os.File) {
	_ = unix.Flock(int(lock.Fd()), unix.LOCK_UN) // It cannot fail.
	_ = lock.Close()
}

// runTool gives the tool the lock, an empty file, as its stdin.
func (t *tools) runTool(lock *os.File, argv []string) (exit proc.Exit, err error) {
	running := uint64(proc.Now()) // No earlier tool has it, nor one of a predecessor's.
	place := t.slot.Take(running) // Only one runs at a time, so there is one.
	defer t.slot.Release(place)
	t.running.Store(running)
	defer t.running.Store(0)
	_, _, err = spawn.Start(spawn.Spec{Argv: argv, Env: []string{"PATH=" + layout.Path}, Files: []*os.File{lock, os.Stdout, os.Stderr}}, place)
	if place.PID() != 0 {
		exit = <-t.exits
	}
	if err != nil {
		return exit, fmt.Errorf("run %s: %w", argv[0], err)
	}
	return exit, nil
}

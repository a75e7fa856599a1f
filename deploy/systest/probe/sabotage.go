package main

import (
	"bytes"
	"context"
	"errors"
	"os"
	"os/signal"
	"strconv"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/proto/sysprop"
)

// damage replaces some text in a state file of version 1, and leaves it readable.
func damage(path, old, replacement string) error {
	file, records, err := journal.Open(path, 1)
	if err != nil {
		return err
	}
	var batch journal.Batch
	for key, value := range records {
		batch.Put(key, bytes.ReplaceAll(value, []byte(old), []byte(replacement)))
	}
	return errors.Join(file.Replace(&batch), file.Close())
}

// lease makes whoever opens or executes a file wait until this process ends, as on a dead mount.
// It sets the property "lease" to "held", and to "awaited" once someone waits.
func lease(ctx context.Context, path string) error {
	wanted := make(chan os.Signal, 1)
	signal.Notify(wanted, unix.SIGIO)
	fd, err := unix.Open(path, unix.O_RDONLY, 0)
	if err == nil {
		_, err = unix.FcntlInt(uintptr(fd), unix.F_SETLEASE, unix.F_WRLCK)
	}
	if err == nil {
		err = sysprop.Set(ctx, "lease", "held")
	}
	if err == nil {
		<-wanted
		err = sysprop.Set(ctx, "lease", "awaited")
		<-ctx.Done()
	}
	return err
}

// squat leaves behind a process that has this pid, leads a group, and sleeps.
func squat(pid string) error {
	n, err := strconv.ParseInt(pid, 10, 32)
	if err != nil {
		return err
	}
	squatter = int32(n)
	// This is the kernel's struct clone_args.
	args := [10]uint64{4: uint64(unix.SIGCHLD), 8: uint64(uintptr(unsafe.Pointer(&squatter))), 9: 1}
	child, _, errno := unix.RawSyscall(unix.SYS_CLONE3, uintptr(unsafe.Pointer(&args)), unsafe.Sizeof(args), 0)
	if errno != 0 {
		return os.NewSyscallError("clone3", errno)
	}
	for child == 0 {
		_, _, _ = unix.RawSyscall6(unix.SYS_PPOLL, 0, 0, 0, 0, 0, 0)
	}
	return unix.Setpgid(int(child), int(child))
}

// squatter is not on a stack, which could move.
var squatter int32

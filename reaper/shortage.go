package reaper

import (
	"fmt"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// shortageDelay is the pause before a daemon is tried again while something has run out.
const shortageDelay = 250 * time.Millisecond

// lacking finds out whether a daemon would lack pids, memory or descriptors. One
// that cannot make a thread exits like any other that fails, and no file shows all
// the limits that may apply, so this tries: it takes what a daemon needs, and gives it back.
func lacking() error {
	const needed = 20
	for range needed {
		fd, err := unix.Open("/", unix.O_PATH|unix.O_CLOEXEC, 0)
		if err != nil {
			return fmt.Errorf("open: %w", err)
		}
		defer unix.Close(fd)
	}
	for range needed {
		pid, errno := forkAndExit()
		if errno == unix.EAGAIN || errno == unix.ENOMEM {
			return fmt.Errorf("fork: %w", errno)
		}
		if errno == 0 {
			defer unix.Wait4(int(pid), nil, unix.WALL, nil) //nolint:errcheck // It is a child, and until then its zombie holds the pid.
		}
	}
	return nil
}

// forkAndExit makes a child that ends at once. It has no runtime, so it must not grow its stack.
//
//go:nosplit
//go:norace
func forkAndExit() (pid uintptr, errno syscall.Errno) {
	if pid, _, errno = syscall.RawSyscall(unix.SYS_CLONE, uintptr(unix.SIGCHLD), 0, 0); errno == 0 && pid == 0 {
		_, _, _ = syscall.RawSyscall(unix.SYS_EXIT_GROUP, 0, 0, 0)
	}
	return pid, errno
}

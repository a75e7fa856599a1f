// Package shortage is how a daemon outlasts a machine that has run out of pids,
// descriptors or memory.
package shortage

import (
	"errors"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sys/unix"
)

// Is reports whether an error says that something has run out, which may pass.
func Is(err error) bool {
	return slices.ContainsFunc([]error{unix.EMFILE, unix.ENFILE, unix.ENOMEM, unix.EAGAIN}, func(short error) bool { return errors.Is(err, short) })
}

// Reserve is a number of threads, beyond one for each that may run Go code at once.
// The runtime keeps three for signals and its poller, and the rest serve calls that block.
type Reserve int

// The reserves. Each thread costs memory, so only a process that nothing can stand in for has many.
const (
	Usual Reserve = 4
	Ample Reserve = 12
)

// ReserveThreads makes threads for later, since the Go runtime ends a process
// that needs a thread and cannot make one. It keeps those that fall idle.
func ReserveThreads(reserve Reserve) {
	const mostRunning = 8
	// A collection of garbage wants a thread for each processor. Nothing sets PID 1's number for it.
	if runtime.GOMAXPROCS(0) > mostRunning {
		runtime.GOMAXPROCS(mostRunning)
	}
	var taken, all sync.WaitGroup
	count := runtime.GOMAXPROCS(0) + int(reserve)
	taken.Add(count)
	for range count {
		all.Go(func() {
			runtime.LockOSThread()
			defer runtime.UnlockOSThread()
			taken.Done()
			taken.Wait()
		})
	}
	all.Wait()
}

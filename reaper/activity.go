package reaper

import (
	"os"
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/proc"
)

// activity is what the kernel says of a process.
type activity struct {
	stopped bool
	// heldUp means that a thread runs, or waits for a processor, a disk or a debugger.
	heldUp bool
	cpu    time.Duration
}

// isStopped reports whether a signal has stopped a child. SIGCHLD tells when to ask.
func isStopped(child proc.PID) bool {
	var info unix.Siginfo
	err := unix.Waitid(unix.P_PID, int(child), &info, unix.WSTOPPED|unix.WNOHANG|unix.WNOWAIT, nil)
	return err == nil && info.Signo != 0
}

// observe gives a child that it cannot see the benefit of the doubt.
func observe(child proc.PID) activity {
	const state, userTime, systemTime = 0, 11, 12
	a := activity{stopped: isStopped(child)}
	fields, _ := proc.Stat(child)
	threads, err := os.Open("/proc/" + strconv.Itoa(int(child)) + "/task")
	if err != nil || len(fields) <= systemTime {
		a.heldUp = true
		return a
	}
	defer threads.Close()
	for _, field := range fields[userTime : systemTime+1] {
		ticks, _ := strconv.ParseInt(field, 10, 64)
		a.cpu += time.Duration(ticks) * proc.Tick
	}
	names, err := threads.Readdirnames(0)
	a.heldUp = err != nil
	for _, name := range names {
		fields, _ := proc.ThreadStat(child, name) // It may have just ended.
		switch {
		case len(fields) == 0, fields[state] == "S", fields[state] == "T":
		case fields[state] == "t":
			a.stopped, a.heldUp = false, true
		default:
			a.heldUp = true
		}
	}
	return a
}

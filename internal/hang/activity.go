package hang

import (
	"os"
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/proc"
)

// Activity is what the kernel says of a process.
type Activity struct {
	// Stopped means that a signal has stopped it.
	Stopped bool
	// heldUp means that a thread runs, or waits for a processor, a disk or a debugger.
	heldUp bool
	cpu    time.Duration
}

// AnyChild stands for all of the caller's children.
const AnyChild proc.PID = 0

// IsStopped reports whether a signal has stopped a child. SIGCHLD tells when to ask.
func IsStopped(child proc.PID) bool {
	which := unix.P_PID
	if child == AnyChild {
		which = unix.P_ALL
	}
	var info unix.Siginfo
	err := unix.Waitid(which, int(child), &info, unix.WSTOPPED|unix.WNOHANG|unix.WNOWAIT, nil)
	return err == nil && info.Signo != 0
}

// Observe gives a process that it cannot see the benefit of the doubt. A process may observe itself.
func Observe(pid proc.PID) Activity {
	const state, userTime, systemTime = 0, 11, 12
	fields, _ := proc.Stat(pid)
	threads, err := os.Open("/proc/" + strconv.Itoa(int(pid)) + "/task")
	if err != nil {
		return Activity{heldUp: true}
	}
	defer threads.Close()
	names, err := threads.Readdirnames(0)
	if err != nil || len(fields) <= systemTime {
		return Activity{heldUp: true}
	}
	a := Activity{Stopped: fields[state] == "T"}
	for _, field := range fields[userTime : systemTime+1] {
		ticks, _ := strconv.ParseInt(field, 10, 64)
		a.cpu += time.Duration(ticks) * proc.Tick
	}
	isSelf := int(pid) == os.Getpid()
	for _, name := range names {
		fields, _ := proc.ThreadStat(pid, name) // It may have just ended.
		switch {
		case len(fields) == 0, fields[state] == "S", fields[state] == "T":
		case fields[state] == "R" && isSelf: // To look makes threads run. One that is starved looks less often.
		case fields[state] == "t":
			a.Stopped, a.heldUp = false, true
		default:
			a.heldUp = true
		}
	}
	return a
}

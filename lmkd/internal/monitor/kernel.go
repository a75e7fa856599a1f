package monitor

import (
	"errors"
	"fmt"
	"os"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/lmkd/internal/policy"
)

// setup is a configuration, with the triggers that it has asked the kernel for.
type setup struct {
	config  policy.Config
	on, psi bool
	// triggers has a descriptor for each event, or -1.
	triggers [policy.Critical + 1]int32
}

func newSetup(root string, config policy.Config, on bool) *setup {
	s := &setup{config: config, on: on, psi: on && config.UsePSI}
	for event := range s.triggers {
		s.triggers[event] = -1
		if trigger := config.Trigger(policy.Event(event)); s.psi && trigger.Stall > 0 {
			s.triggers[event] = openTrigger(root, trigger)
			s.psi = s.triggers[event] >= 0
		}
	}
	return s
}

func (s *setup) close() {
	for _, fd := range s.triggers {
		if fd >= 0 {
			_ = unix.Close(int(fd))
		}
	}
}

// openTrigger returns -1 where there is no PSI, or it may not be used.
func openTrigger(root string, t policy.Trigger) int32 {
	fd, err := unix.Open(root+"/pressure/memory", unix.O_WRONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return -1
	}
	kind := "some"
	if t.Full {
		kind = "full"
	}
	ask := func(scale int64) error {
		// The kernel overwrites the last byte with a NUL.
		_, err := unix.Write(fd, fmt.Appendf(nil, "%s %d %d\x00", kind, scale*t.Stall.Microseconds(), scale*policy.Window.Microseconds()))
		return err
	}
	// Without CAP_SYS_RESOURCE, a window must be a multiple of 2 s.
	if err = ask(1); errors.Is(err, unix.EINVAL) {
		err = ask(2)
	}
	if err != nil {
		_ = unix.Close(fd)
		return -1
	}
	return int32(fd)
}

// Protect shields this process from the shortage that it is to end, as far as it
// is allowed to, and reports whether its pages are locked.
//
// Only pages that it has touched are locked. Most of the binary belongs to other
// daemons, and most of the address space is only reserved.
func Protect() (locked bool) {
	_ = os.WriteFile("/proc/self/oom_score_adj", []byte("-1000"), 0) // A container forbids it.
	// Every thread must run ahead of others, since any may hold a lock of Go's runtime.
	// A real-time policy would be a trap: the runtime spins while it waits for them.
	nice := -20
	_, _, _ = syscall.AllThreadsSyscall(unix.SYS_SETPRIORITY, unix.PRIO_PROCESS, 0, uintptr(nice))
	return unix.Mlockall(unix.MCL_CURRENT|unix.MCL_FUTURE|unix.MCL_ONFAULT) == nil
}

package reaper

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/power"
)

// sweepTime is how long the last processes have after SIGTERM, and after SIGKILL.
const sweepTime = 2 * time.Second

// takeCtrlAltDel has the kernel send SIGINT for those keys instead of resetting
// the machine. Only the PID 1 of a whole machine can, so it fails in a container.
func takeCtrlAltDel() bool { return unix.Reboot(unix.LINUX_REBOOT_CMD_CAD_OFF) == nil }

// finish ends all processes. In a container it then returns the exit status; on
// a machine it leaves the disks clean and powers off or reboots.
func (r *reaper) finish() int {
	if !r.sweep(unix.SIGTERM) && !r.sweep(unix.SIGKILL) {
		r.log.Printf("some processes outlived SIGKILL")
	}
	if r.container {
		r.log.Flush()
		if r.ending.failed {
			return 1
		}
		return 0
	}
	for _, d := range r.daemons {
		d.program.release()
	}
	unix.Sync()
	r.unmountAll()
	unix.Sync()
	r.log.Flush()
	r.log.Printf("cannot carry out %s: %v; the disks are clean, and the power can be cut", r.ending.request, cutPower(r.ending.request))
	for range r.children { // To exit would panic the kernel.
		r.reap()
	}
	return 1
}

// sweep signals every other process, and reports whether all ended in time.
func (r *reaper) sweep(sig unix.Signal) bool {
	_ = unix.Kill(-1, sig) // It fails when there is none.
	_ = unix.Kill(-1, unix.SIGCONT)
	deadline := time.After(sweepTime)
	for r.reap() {
		select {
		case <-r.children:
		case <-deadline:
			return false
		}
	}
	return true
}

// cutPower returns only if it fails.
func cutPower(request power.Request) error {
	if !request.Reboot() {
		return unix.Reboot(unix.LINUX_REBOOT_CMD_POWER_OFF)
	}
	target, err := unix.BytePtrFromString(request.Target())
	if err != nil || *target == 0 {
		return unix.Reboot(unix.LINUX_REBOOT_CMD_RESTART)
	}
	_, _, errno := unix.Syscall6(unix.SYS_REBOOT, unix.LINUX_REBOOT_MAGIC1, unix.LINUX_REBOOT_MAGIC2,
		unix.LINUX_REBOOT_CMD_RESTART2, uintptr(unsafe.Pointer(target)), 0, 0)
	return errno
}

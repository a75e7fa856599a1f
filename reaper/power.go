package reaper

import (
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/power"
)

// sweepTime is how long the last processes have after SIGTERM, and after SIGKILL.
const sweepTime = 2 * time.Second

// takeCtrlAltDel has the kernel send SIGINT for those keys instead of resetting
// the machine. Only the PID 1 of a whole machine can, so it fails in a container.
func takeCtrlAltDel() bool { return unix.Reboot(unix.LINUX_REBOOT_CMD_CAD_OFF) == nil }

// offerPowerTools gives the kernel the programs that it runs when the machine overheats,
// or when a hypervisor asks. Without them it would cut the power with no unmount.
func offerPowerTools() {
	const setting = "/proc/sys/kernel/poweroff_cmd"
	if command, _ := os.ReadFile(setting); string(command) == "/sbin/poweroff\n" {
		_ = os.WriteFile(setting, []byte(layout.BinDir+"/poweroff"), 0) // The link below serves too.
	}
	// These fail on a root that is read-only, or that has its own.
	_ = os.Mkdir("/sbin", 0o755)
	for _, name := range []string{"/poweroff", "/reboot"} {
		_ = os.Symlink(layout.BinDir+name, "/sbin"+name)
	}
}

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
	r.log.Errorf("cannot carry out %s: %v; the disks are clean, and the power can be cut", r.ending.request, cutPower(r.ending.request))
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

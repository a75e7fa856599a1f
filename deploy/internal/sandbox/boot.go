package sandbox

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/deploy/internal/guest"
)

// BootName is the name under which the multi-call binary runs [Boot].
const BootName = "initkit-boot"

// Boot is the second stage. It does the part of a kernel and a bootloader, and
// becomes /init.
func Boot([]string) int { return guest.RunStage(BootName, boot) }

func boot() error {
	unix.CloseOnExec(guestFD)
	unix.CloseOnExec(planFD)
	unix.Umask(0o022)
	p, err := loadPlan(os.NewFile(planFD, "plan"))
	if err != nil {
		return err
	}
	if err := enterRoot(); err != nil {
		return err
	}
	// As PID 1 does on a machine. Android's programs drop an entry when logdw is full, and the default has room for ten.
	_ = os.WriteFile("/proc/sys/net/unix/max_dgram_qlen", []byte("600"), 0) // Older kernels hide it from a user namespace.
	if err := errors.Join(maskProc(p.Cmdline), unix.Sethostname([]byte("localhost")), raiseLoopback()); err != nil {
		return err
	}
	return guest.Boot(p.Job, os.NewFile(guestFD, "host"))
}

func enterRoot() error {
	// The keeper's mount is locked here, and pivot_root refuses one that is.
	if err := mount(staging, staging, "", unix.MS_BIND|unix.MS_REC, ""); err != nil {
		return err
	}
	// The kernel allows these two only while the host's are still in view.
	if err := mount("proc", staging+"/proc", "proc", hardened, ""); err != nil {
		return err
	}
	_ = mount("sysfs", staging+"/sys", "sysfs", hardened|unix.MS_RDONLY, "") // It stays empty where a container masks it.
	if err := os.Chdir(staging); err != nil {
		return err
	}
	if err := unix.PivotRoot(".", "."); err != nil {
		return os.NewSyscallError("pivot_root", err)
	}
	if err := unix.Unmount(".", unix.MNT_DETACH); err != nil {
		return fmt.Errorf("detach the host's root: %w", err)
	}
	return os.Chdir("/")
}

// maskProc puts the device's own kernel arguments in place of the host's, and
// makes the kernel's controls read-only.
func maskProc(cmdline string) error {
	const scratch = "/dev/.proc"
	for name, text := range map[string]string{"/proc/cmdline": cmdline + "\n", "/proc/bootconfig": ""} {
		if unix.Access(name, unix.F_OK) != nil {
			continue
		}
		err := errors.Join(os.WriteFile(scratch, []byte(text), 0o444), bindMount(scratch, name, unix.MOUNT_ATTR_RDONLY), os.Remove(scratch))
		if err != nil {
			return err
		}
	}
	for _, name := range []string{"/proc/sys", "/proc/sysrq-trigger", "/proc/irq", "/proc/bus"} {
		if err := bindMount(name, name, unix.MOUNT_ATTR_RDONLY); err != nil && !errors.Is(err, unix.ENOENT) {
			return err
		}
	}
	return nil
}

func raiseLoopback() error {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return os.NewSyscallError("socket", err)
	}
	defer unix.Close(fd)
	request, err := unix.NewIfreq("lo")
	if err != nil {
		return err
	}
	request.SetUint16(unix.IFF_UP | unix.IFF_LOOPBACK)
	return os.NewSyscallError("raise lo", unix.IoctlIfreq(fd, unix.SIOCSIFFLAGS, request))
}

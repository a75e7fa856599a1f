package sandbox

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/deploy/internal/guest"
	"github.com/initkit/initkit/deploy/internal/rootfs"
)

// KeeperName is the name under which the initkit command runs [Keeper].
const KeeperName = "initkit-sandbox"

// staging is where the device's root is built, in the keeper's own mount
// namespace. It exists on every host, and hides nothing that an overlay could be in.
const staging = "/dev/pts"

// Keeper is the first stage in the sandbox.
func Keeper([]string) int { return guest.RunStage(KeeperName, keep) }

func keep() error {
	// The first byte says that the ids are mapped.
	if _, err := os.Stdin.Read(make([]byte, 1)); err != nil {
		return err
	}
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(1)
	}()
	// Whatever the caller of initkit left open stays out of the device.
	if err := unix.CloseRange(3, math.MaxInt32, unix.CLOSE_RANGE_CLOEXEC); err != nil {
		return fmt.Errorf("the sandbox needs Linux 5.12 or later: close_range: %w", err)
	}
	planFile, channel := os.NewFile(planFD, "plan"), os.NewFile(guestFD, "host")
	p, err := loadPlan(planFile)
	if err != nil {
		return err
	}
	if err := isolate(); err != nil {
		return err
	}
	if err := buildRoot(p); err != nil {
		return err
	}
	device := &exec.Cmd{
		Path: staging + rootfs.MultiCall, Args: []string{BootName}, Env: []string{}, Dir: "/",
		Stdout: os.Stdout, Stderr: os.Stderr, ExtraFiles: []*os.File{channel, planFile},
		SysProcAttr: &syscall.SysProcAttr{
			Cloneflags: unix.CLONE_NEWUSER | unix.CLONE_NEWPID | unix.CLONE_NEWNS |
				unix.CLONE_NEWNET | unix.CLONE_NEWUTS | unix.CLONE_NEWIPC,
			UidMappings:                p.IDs.Users.Inner,
			GidMappings:                p.IDs.Groups.Inner,
			GidMappingsEnableSetgroups: p.IDs.Method != mapSelf,
			Credential:                 &syscall.Credential{},
			Setsid:                     true,
		},
	}
	// The default would be the host's /dev/null, whose mode the device could change through /proc.
	if device.Stdin, err = os.Open(staging + "/dev/null"); err != nil {
		return err
	}
	if err := errors.Join(device.Start(), channel.Close()); err != nil {
		return fmt.Errorf("start the device: %w", err)
	}
	_ = device.Wait() // PID 1 explains a failure on the console.
	return nil
}

func isolate() error {
	// No namespace holds the session keyring, and a new one is this thread's alone,
	// so the device is forked from here. A kernel that refuses has none to protect.
	runtime.LockOSThread()
	_, _ = unix.KeyctlInt(unix.KEYCTL_JOIN_SESSION_KEYRING, 0, 0, 0, 0)
	if err := mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""); err != nil {
		return fmt.Errorf("%w; %s", err, namespaceAdvice)
	}
	// The device's id maps are written through /proc, by its pid in this namespace.
	if err := mount("proc", "/proc", "proc", hardened, ""); err != nil {
		return fmt.Errorf("%w; in a container, /proc must not be masked", err)
	}
	// This limit is the outer user namespace's own. A cgroup namespace of the
	// device's would let it mount the caller's cgroup.
	return os.WriteFile("/proc/sys/user/max_cgroup_namespaces", []byte("0"), 0)
}

func buildRoot(p *plan) error {
	uid, gid := p.IDs.Users.root(), p.IDs.Groups.root()
	for _, fs := range [][2]string{{staging, "25%"}, {staging + "/dev", "64m"}} {
		dir, size := fs[0], fs[1]
		if err := os.MkdirAll(dir, 0o755); err != nil {
			return err
		}
		if err := mount("tmpfs", dir, "tmpfs", unix.MS_NODEV, fmt.Sprintf("mode=0755,size=%s,uid=%d,gid=%d", size, uid, gid)); err != nil {
			return err
		}
	}
	if err := rootfs.Write(staging, p.Entries, uid, gid); err != nil {
		return fmt.Errorf("write the device's files: %w", err)
	}
	for _, name := range p.Binds {
		if err := bindMount(name, staging+name, unix.MOUNT_ATTR_RDONLY|unix.MOUNT_ATTR_NOSUID); err != nil {
			return err
		}
	}
	const data, restrictions = staging + "/data", unix.MOUNT_ATTR_NOSUID | unix.MOUNT_ATTR_NODEV
	switch {
	case p.DataDir == "":
		return nil
	case p.IDs.Method != mapShifted:
		return bindMount(p.DataDir, data, restrictions)
	}
	if err := unix.MoveMount(dataFD, "", unix.AT_FDCWD, data, unix.MOVE_MOUNT_F_EMPTY_PATH); err != nil {
		return fmt.Errorf("mount %s on /data: %w", p.DataDir, err)
	}
	return restrict(data, restrictions)
}

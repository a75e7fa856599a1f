package sandbox

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/deploy/internal/guest"
	"github.com/initkit/initkit/deploy/internal/host"
)

// The descriptors that the keeper starts with. The boot stage gets the first two.
const (
	guestFD = 3 + iota
	planFD
	dataFD
)

// keeper is the host's handle on the sandbox.
type keeper struct {
	process *os.Process
	// lifeline is the keeper's stdin, so it sees the end of this process however that comes.
	lifeline *os.File
	console  *os.File
	guest    guest.Channel
	ended    chan host.Ending
}

func (k *keeper) kill() { _ = k.process.Kill() } // It may have exited already.

func keeperCommand() *exec.Cmd {
	return &exec.Cmd{Path: "/proc/self/exe", Args: []string{KeeperName}, Env: []string{}}
}

// startKeeper leaves descriptors open when it fails, since the program then exits.
func startKeeper(p *plan) (*keeper, error) {
	k := &keeper{ended: make(chan host.Ending)}
	cmd := keeperCommand()
	theirs, err := k.connect(cmd, p)
	if err != nil {
		return nil, err
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags: unix.CLONE_NEWUSER | unix.CLONE_NEWPID | unix.CLONE_NEWNS | unix.CLONE_NEWCGROUP,
		Setsid:     true,
	}
	if attr := cmd.SysProcAttr; p.IDs.Method == mapSubordinate {
		attr.AmbientCaps = allCapabilities() // It is nobody until after exec, which would drop them.
	} else {
		attr.UidMappings, attr.GidMappings = p.IDs.Users.Outer, p.IDs.Groups.Outer
		attr.GidMappingsEnableSetgroups = p.IDs.Method == mapShifted
	}
	if err := cmd.Start(); err != nil {
		return nil, fmt.Errorf("create the sandbox's namespaces: %w; %s", errors.Unwrap(err), namespaceAdvice)
	}
	for _, file := range theirs {
		_ = file.Close() // The keeper has its own copies.
	}
	k.process = cmd.Process
	if p.IDs.Method == mapSubordinate {
		if err := p.IDs.mapWithHelpers(cmd.Process.Pid); err != nil {
			return nil, err
		}
	}
	go func() {
		_ = cmd.Wait() // The keeper explains a failure on the console.
		close(k.ended)
	}()
	_, err = k.lifeline.WriteString("\n")
	return k, err
}

const namespaceAdvice = "check that user namespaces are allowed, by the sysctl user.max_user_namespaces and by a container's " +
	"seccomp profile; Ubuntu 24.04 and later need initkit's AppArmor profile, as docs/installing.md says"

// connect gives cmd its descriptors, and returns them.
func (k *keeper) connect(cmd *exec.Cmd, p *plan) ([]*os.File, error) {
	stdin, lifeline, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	console, stdout, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	// So that a service of any user can open /dev/stderr.
	if err := stdout.Chmod(0o622); err != nil {
		return nil, err
	}
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, os.NewSyscallError("socketpair", err)
	}
	if k.guest, err = guest.NewChannel(os.NewFile(uintptr(pair[0]), "guest")); err != nil {
		return nil, err
	}
	saved, err := p.save()
	if err != nil {
		return nil, err
	}
	k.lifeline, k.console = lifeline, console
	cmd.Stdin, cmd.Stdout, cmd.Stderr = stdin, stdout, stdout
	cmd.ExtraFiles = []*os.File{os.NewFile(uintptr(pair[1]), "host"), saved}
	if p.DataDir != "" && p.IDs.Method == mapShifted {
		data, err := unshiftedMount(p.DataDir, p.IDs)
		if err != nil {
			return nil, fmt.Errorf("--data %s: %w; for root this needs an id-mapped mount, which ext4, XFS and Btrfs offer: "+
				"choose a folder on one, or run as an ordinary user", p.DataDir, err)
		}
		cmd.ExtraFiles = append(cmd.ExtraFiles, data)
	}
	return append([]*os.File{stdin, stdout}, cmd.ExtraFiles...), nil
}

func allCapabilities() []uintptr {
	last, err := strconv.Atoi(strings.TrimSpace(readFile("/proc/sys/kernel/cap_last_cap")))
	if err != nil {
		last = unix.CAP_SETFCAP
	}
	all := make([]uintptr, last+1)
	for i := range all {
		all[i] = uintptr(i)
	}
	return all
}

// unshiftedMount returns a detached mount of dir that undoes the shift, so that
// a file of the device's uid 1000 belongs to uid 1000 on disk.
func unshiftedMount(dir string, ids idPlan) (*os.File, error) {
	// The kernel takes the map in the form of a user namespace, and that takes a
	// process: a keeper that is never told to begin.
	holder := keeperCommand()
	holder.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags: unix.CLONE_NEWUSER | unix.CLONE_NEWPID, UidMappings: ids.Users.Inner, GidMappings: ids.Groups.Inner,
	}
	release, err := holder.StdinPipe()
	if err == nil {
		err = holder.Start()
	}
	if err != nil {
		return nil, err
	}
	namespace, err := os.Open(fmt.Sprintf("/proc/%d/ns/user", holder.Process.Pid))
	_, _ = release.Close(), holder.Wait() // It has served its purpose.
	if err != nil {
		return nil, err
	}
	defer namespace.Close()

	fd, err := unix.OpenTree(unix.AT_FDCWD, dir, unix.OPEN_TREE_CLONE|unix.OPEN_TREE_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("open_tree", err)
	}
	mount := os.NewFile(uintptr(fd), dir)
	attr := unix.MountAttr{Attr_set: unix.MOUNT_ATTR_IDMAP, Userns_fd: uint64(namespace.Fd()), Propagation: unix.MS_PRIVATE}
	if err := unix.MountSetattr(fd, "", unix.AT_EMPTY_PATH, &attr); err != nil {
		return nil, errors.Join(os.NewSyscallError("mount_setattr", err), mount.Close())
	}
	return mount, nil
}

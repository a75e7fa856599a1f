package reaper

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/layout"
)

const hardened = unix.MS_NOSUID | unix.MS_NODEV | unix.MS_NOEXEC

// earlyMount is tried where nothing is mounted yet.
type earlyMount struct {
	target, kind, options string
	flags                 uintptr
	// optional marks one that has a fallback, or that a container may be denied.
	optional bool
	// machine marks one that would give a container the host's own.
	machine bool
}

var kernelMounts = []earlyMount{
	{target: "/proc", kind: "proc", flags: hardened},
	{target: "/sys", kind: "sysfs", flags: hardened, optional: true},
	{target: "/sys/fs/cgroup", kind: "cgroup2", flags: hardened, optional: true, machine: true},
	{target: "/dev", kind: "devtmpfs", options: "mode=0755", flags: unix.MS_NOSUID, optional: true, machine: true},
	{target: "/dev", kind: "tmpfs", options: "mode=0755", flags: unix.MS_NOSUID},
}

var devMounts = []earlyMount{
	{target: "/dev/pts", kind: "devpts", options: "mode=0600,ptmxmode=0666", flags: unix.MS_NOSUID | unix.MS_NOEXEC, optional: true},
	{target: "/dev/shm", kind: "tmpfs", options: "mode=1777", flags: unix.MS_NOSUID | unix.MS_NODEV, optional: true},
}

// earlyNodes are what a /dev on plain tmpfs lacks until ueventd runs.
var earlyNodes = []struct {
	name               string
	mode, major, minor uint32
	// machine marks one that in a container would lead to the host.
	machine bool
}{
	{name: "null", mode: 0o666, major: 1, minor: 3},
	{name: "zero", mode: 0o666, major: 1, minor: 5},
	{name: "random", mode: 0o666, major: 1, minor: 8},
	{name: "urandom", mode: 0o666, major: 1, minor: 9},
	{name: "kmsg", mode: 0o600, major: 1, minor: 11, machine: true},
	{name: "tty", mode: 0o666, major: 5, minor: 0},
	{name: "console", mode: 0o600, major: 5, minor: 1, machine: true},
	{name: "ptmx", mode: 0o666, major: 5, minor: 2},
}

// problems are what went wrong before there was a console to say so.
type problems []error

func (p *problems) note(err error) {
	if err != nil && !errors.Is(err, fs.ErrExist) {
		*p = append(*p, err)
	}
}

// prepareFileSystems does what it can, and notes the rest. An error means that the boot must not go on.
func prepareFileSystems(container bool, p *problems) error {
	p.note(protectFolder("/"))
	mountMissing(kernelMounts, container, p)
	if container && devIsShared() {
		if err := coverDev(); err != nil {
			return fmt.Errorf("/dev is the host's, and cannot be covered: %w; give the container single devices instead", err)
		}
	}
	p.note(protectFolder("/dev"))
	mountMissing(devMounts, container, p)
	makeNodes(container, p)
	// A container may be given the /dev of its last run, and this is a new boot.
	p.note(os.RemoveAll(layout.StateDir))
	p.note(os.RemoveAll(propertyDir))
	p.note(os.Mkdir(layout.StateDir, 0o700))
	p.note(os.Mkdir(layout.SocketDir, 0o755))
	p.note(protectFolder(layout.SocketDir))
	if !container {
		protectLinks()
		offerPowerTools()
	}
	return nil
}

func mountMissing(mounts []earlyMount, container bool, p *problems) {
	for _, m := range mounts {
		if isMountPoint(m.target) || m.machine && container {
			continue
		}
		_ = os.Mkdir(m.target, 0o755) // If this matters, the mount fails too.
		if err := unix.Mount(m.kind, m.target, m.kind, m.flags, m.options); err != nil && !m.optional {
			p.note(fmt.Errorf("mount %s on %s: %w", m.kind, m.target, err))
		}
	}
}

func makeNodes(container bool, p *problems) {
	for _, n := range earlyNodes {
		if n.machine && container {
			continue
		}
		if err := unix.Mknod("/dev/"+n.name, unix.S_IFCHR|n.mode, int(unix.Mkdev(n.major, n.minor))); err != nil && !container {
			p.note(fmt.Errorf("create /dev/%s: %w", n.name, err))
		}
	}
	for name, target := range map[string]string{"fd": "", "stdin": "/0", "stdout": "/1", "stderr": "/2"} {
		p.note(os.Symlink("/proc/self/fd"+target, "/dev/"+name))
	}
}

func isMountPoint(path string) bool {
	var dir, parent unix.Stat_t
	return unix.Stat(path, &dir) == nil && unix.Stat(filepath.Dir(path), &parent) == nil && dir.Dev != parent.Dev
}

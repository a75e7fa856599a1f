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

// earlyMounts are tried in order, where nothing is mounted yet.
var earlyMounts = []struct {
	target, kind, options string
	flags                 uintptr
	// optional marks one that has a fallback, or that a container may be denied.
	optional bool
	// machine marks one that in a container is its runtime's to give or withhold.
	machine bool
}{
	{target: "/proc", kind: "proc", flags: hardened},
	{target: "/sys", kind: "sysfs", flags: hardened, optional: true},
	{target: "/sys/fs/cgroup", kind: "cgroup2", flags: hardened, optional: true, machine: true},
	{target: "/dev", kind: "devtmpfs", options: "mode=0755", flags: unix.MS_NOSUID, optional: true},
	{target: "/dev", kind: "tmpfs", options: "mode=0755", flags: unix.MS_NOSUID},
	{target: "/dev/pts", kind: "devpts", options: "mode=0600,ptmxmode=0666", flags: unix.MS_NOSUID | unix.MS_NOEXEC, optional: true},
	{target: "/dev/shm", kind: "tmpfs", options: "mode=1777", flags: unix.MS_NOSUID | unix.MS_NODEV, optional: true},
}

// earlyNodes are what a /dev on plain tmpfs lacks until ueventd runs.
var earlyNodes = []struct {
	name               string
	mode, major, minor uint32
}{
	{"null", 0o666, 1, 3}, {"zero", 0o666, 1, 5}, {"random", 0o666, 1, 8}, {"urandom", 0o666, 1, 9},
	{"kmsg", 0o600, 1, 11}, {"tty", 0o666, 5, 0}, {"console", 0o600, 5, 1}, {"ptmx", 0o666, 5, 2},
}

// prepareFileSystems does what it can, and returns what it could not do.
func prepareFileSystems(container bool) (problems []error) {
	note := func(err error) {
		if err != nil && !errors.Is(err, fs.ErrExist) {
			problems = append(problems, err)
		}
	}
	for _, m := range earlyMounts {
		if isMountPoint(m.target) || m.machine && container {
			continue
		}
		_ = os.Mkdir(m.target, 0o755) // If this matters, the mount fails too.
		if err := unix.Mount(m.kind, m.target, m.kind, m.flags, m.options); err != nil && !m.optional {
			note(fmt.Errorf("mount %s on %s: %w", m.kind, m.target, err))
		}
	}
	for _, n := range earlyNodes {
		if err := unix.Mknod("/dev/"+n.name, unix.S_IFCHR|n.mode, int(unix.Mkdev(n.major, n.minor))); err != nil && !container {
			note(fmt.Errorf("create /dev/%s: %w", n.name, err))
		}
	}
	for name, target := range map[string]string{"fd": "", "stdin": "/0", "stdout": "/1", "stderr": "/2"} {
		note(os.Symlink("/proc/self/fd"+target, "/dev/"+name))
	}
	if !container {
		// Or any user could make a hard link to root's file where root is about to write.
		_ = os.WriteFile("/proc/sys/fs/protected_hardlinks", []byte("1"), 0) // Such links are looked for in any case.
	}
	// A container may be given the /dev of its last run, and this is a new boot.
	note(os.RemoveAll(layout.StateDir))
	note(os.RemoveAll("/dev/__properties__"))
	note(os.Mkdir(layout.StateDir, 0o700))
	note(os.Mkdir(layout.SocketDir, 0o755))
	return problems
}

func isMountPoint(path string) bool {
	var dir, parent unix.Stat_t
	return unix.Stat(path, &dir) == nil && unix.Stat(filepath.Dir(path), &parent) == nil && dir.Dev != parent.Dev
}

package spawn

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/rc"
)

const hardened = unix.MS_NOSUID | unix.MS_NODEV | unix.MS_NOEXEC

// isolate returns the flags for the fork.
func (s *script) isolate(n rc.Namespaces) (flags uintptr) {
	if n == (rc.Namespaces{}) {
		return 0
	}
	// A new network or new pids need a /sys or a /proc of their own.
	flags = unix.CLONE_NEWNS
	s.must("make the mounts slaves", unix.SYS_MOUNT, 0, s.text("/"), 0, unix.MS_REC|unix.MS_SLAVE)
	if n.Net != "" {
		stage := "enter the namespace " + Stage(n.Net)
		s.must(stage, unix.SYS_SETNS, s.open(stage, n.Net, os.O_RDONLY|unix.O_NONBLOCK), unix.CLONE_NEWNET)
		s.mountOver("/sys", "sysfs")
	}
	if n.PID {
		flags |= unix.CLONE_NEWPID
		s.mountOver("/proc", "proc")
	}
	return flags
}

// mountOver keeps a mount read-only if it was, as the kernel demands in a container.
func (s *script) mountOver(dir, kind string) {
	flags := uintptr(hardened)
	var old unix.Statfs_t
	if unix.Statfs(dir, &old) == nil && old.Flags&unix.ST_RDONLY != 0 {
		flags |= unix.MS_RDONLY
	}
	s.must("mount "+Stage(dir), unix.SYS_MOUNT, s.text(kind), s.text(dir), s.text(kind), flags)
}

// part forks the first process of a pid namespace. Its child goes on with the
// script, and it resumes at [script.reap]. The result is 0 if there is no such fork.
func (s *script) part(n rc.Namespaces) int {
	if !n.PID {
		return 0
	}
	return s.must("fork in the pid namespace", unix.SYS_CLONE, vfork)
}

func (s *script) reap(parting int, id rc.Identity) {
	if parting != 0 {
		s.calls[parting].skip = uintptr(len(s.calls)-parting-1) * unsafe.Sizeof(call{})
		for fd := 3; fd < s.firstFree; fd++ {
			s.try("", unix.SYS_CLOSE, uintptr(fd)) // They are the service's alone.
		}
		s.become(id)
		s.executeHelper(ReaperName, nil, nil)
	}
}

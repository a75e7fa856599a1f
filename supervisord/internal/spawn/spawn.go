// Package spawn creates a service's process, in a clean state.
//
// It does not use os/exec, for three reasons. The kernel has to write the new pid
// into a [Slot] as part of the fork, or a supervisord that is killed just then
// would leave a process that its successor does not know, and start a second. A
// failure has to name its stage. And settings have to hold before the program's
// first instruction, without the cost of a Go program in between.
//
// So the parent prepares a list of system calls that ends in execve, and a few
// lines of assembly run it in a vfork child, which needs no stack and no runtime.
package spawn

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
)

// Spec describes a process.
type Spec struct {
	// Argv begins with the program's path. There is no search of PATH.
	Argv, Env []string
	// Files become descriptors 0, 1, 2 and so on.
	Files    []*os.File
	Identity rc.Identity
}

// StageError is a failure in the child, before its program ran.
type StageError struct {
	Stage Stage
	Err   unix.Errno
}

func (e *StageError) Error() string { return fmt.Sprintf("%s: %v", e.Stage, e.Err) }

func (e *StageError) Unwrap() error { return e.Err }

// Stage names a step of a launch.
type Stage string

// The stages that callers tell apart.
const (
	SetGroups Stage = "set groups"
	SetGroup  Stage = "set group"
	SetUser   Stage = "set user"
	Execute   Stage = "execute"
)

// call is one system call. The assembly knows this layout.
type call struct {
	trap     uintptr
	args     [5]uintptr
	optional uintptr
}

// failure is where the child, which shares the parent's memory, leaves the call that failed.
type failure struct{ call, errno uintptr }

// cloneAndRun returns the pid, or the negated errno, once the child has executed its program or exited.
func cloneAndRun(flags uintptr, pid *int32, calls *call, failed *failure) int

// script is the child's calls, and the memory that they point to.
type script struct {
	calls  []call
	stages []Stage
	pinned runtime.Pinner
}

func (s *script) add(stage Stage, trap uintptr, args ...uintptr) {
	c := call{trap: trap}
	copy(c.args[:], args)
	s.calls, s.stages = append(s.calls, c), append(s.stages, stage)
}

func address[T any](s *script, value *T) uintptr {
	s.pinned.Pin(value)
	return uintptr(unsafe.Pointer(value))
}

// Start returns once the program has been executed. After a [*StageError] there
// is a child all the same, which has exited with 127 and has to be reaped.
func Start(spec Spec, slot *Slot) (proc.PID, error) {
	var s script
	defer s.pinned.Unpin()
	// Copies above all targets, so that no dup3 overwrites the source of a later one.
	for target, file := range spec.Files {
		fd, err := unix.FcntlInt(file.Fd(), unix.F_DUPFD_CLOEXEC, len(spec.Files))
		if err != nil {
			return 0, fmt.Errorf("pass descriptors: %w", err)
		}
		defer unix.Close(fd)
		s.add("pass descriptors", unix.SYS_DUP3, uintptr(fd), uintptr(target))
	}
	s.cleanState()
	s.become(spec.Identity)
	if err := s.execute(spec); err != nil {
		return 0, err
	}
	failed := new(failure)
	pid := clone(slot.pid(), &s.calls[0], failed)
	switch {
	case pid < 0:
		return 0, fmt.Errorf("fork: %w", unix.Errno(-pid))
	case failed.errno != 0:
		index := (failed.call - uintptr(unsafe.Pointer(&s.calls[0]))) / unsafe.Sizeof(call{})
		return 0, &StageError{s.stages[index], unix.Errno(failed.errno)}
	}
	return proc.PID(pid), nil
}

var threadName = [16]byte{'l', 'a', 'u', 'n', 'c', 'h'}

// clone forks from a thread that is made fit to be copied.
func clone(pid *int32, calls *call, failed *failure) int {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	// Until it executes its program, the child has its thread's name, and
	// "pkill supervisord" must not take it for the daemon. The main thread's
	// name is the daemon's own, so that one is held while another does the work.
	if unix.Gettid() == unix.Getpid() {
		result := make(chan int)
		go func() { result <- clone(pid, calls, failed) }()
		return <-result
	}
	_ = unix.Prctl(unix.PR_SET_NAME, uintptr(unsafe.Pointer(&threadName[0])), 0, 0, 0) // It cannot fail.
	// One of Go's signal handlers would run on the parent's stack in the child.
	var all, before unix.Sigset_t
	for i := range all.Val {
		all.Val[i] = ^all.Val[i]
	}
	_ = unix.PthreadSigmask(unix.SIG_SETMASK, &all, &before) // It fails only for bad arguments.
	result := cloneAndRun(unix.CLONE_VM|unix.CLONE_VFORK|unix.CLONE_PARENT_SETTID|uintptr(unix.SIGCHLD), pid, calls, failed)
	_ = unix.PthreadSigmask(unix.SIG_SETMASK, &before, nil)
	return result
}

const (
	lastSignal = 64
	sigsetSize = 8
	// defaultOpenFiles is the kernel's soft limit. Go raises its own, which breaks select(2).
	defaultOpenFiles = 1024
)

// cleanState undoes what supervisord inherited and what the Go runtime changed.
func (s *script) cleanState() {
	s.add("create process group", unix.SYS_SETPGID)
	s.add("set umask", unix.SYS_UMASK, 0o077)
	var files unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &files) == nil {
		files.Cur = min(files.Max, defaultOpenFiles)
		s.add("set limits", unix.SYS_PRLIMIT64, 0, unix.RLIMIT_NOFILE, address(s, &files))
	}
	// Zeros are both the default action and the empty set.
	zeros := address(s, new([4]uint64))
	for sig := uintptr(1); sig <= lastSignal; sig++ {
		s.add("reset signals", unix.SYS_RT_SIGACTION, sig, zeros, 0, sigsetSize)
		s.calls[len(s.calls)-1].optional = 1 // SIGKILL and SIGSTOP refuse.
	}
	s.add("unblock signals", unix.SYS_RT_SIGPROCMASK, unix.SIG_SETMASK, zeros, 0, sigsetSize)
}

// groupsFixed reports whether this user namespace forbids setgroups, as one does
// that an ordinary user made without help.
var groupsFixed = sync.OnceValue(func() bool {
	setting, _ := os.ReadFile("/proc/self/setgroups") // Absent without user namespaces.
	return strings.HasPrefix(string(setting), "deny")
})

func (s *script) become(id rc.Identity) {
	// Started by an ordinary user, supervisord runs root's services as that user.
	if os.Geteuid() != 0 && id.User == 0 && id.Group == 0 && len(id.Groups) == 0 {
		return
	}
	if len(id.Groups) > 0 {
		s.add(SetGroups, sysSetgroups, uintptr(len(id.Groups)), address(s, &slices.Clone(id.Groups)[0]))
	} else if !groupsFixed() {
		s.add(SetGroups, sysSetgroups)
	}
	s.add(SetGroup, sysSetgid, uintptr(id.Group))
	s.add(SetUser, sysSetuid, uintptr(id.User))
}

func (s *script) execute(spec Spec) error {
	argv, argvErr := syscall.SlicePtrFromStrings(spec.Argv)
	env, envErr := syscall.SlicePtrFromStrings(spec.Env)
	if argvErr != nil || envErr != nil {
		return errors.New("an argument or a variable holds a NUL byte")
	}
	s.add(Execute, unix.SYS_EXECVE, address(s, argv[0]), address(s, &argv[0]), address(s, &env[0]))
	return nil
}

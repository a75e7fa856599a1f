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
	"fmt"
	"os"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
)

// Spec describes a process.
type Spec struct {
	// Argv begins with the program's path. There is no search of PATH.
	Argv, Env []string
	// PIDVariables are added to Env, with the process's own pid as their value.
	PIDVariables []string
	// Files become descriptors 0, 1, 2 and so on. A nil one stays closed.
	Files []*os.File
	// Terminal makes descriptor 0 the controlling terminal of a new session.
	Terminal bool

	// These protect, so the launch fails without them.
	Identity        rc.Identity
	Capabilities    *rc.Capabilities
	NoNewPrivileges bool
	Label           string
	Namespaces      rc.Namespaces
	// Root is a path in supervisord's root, and Dir one in Root.
	Root, Dir string

	// These tune, so the launch goes on without them.
	Limits     []rc.Limit
	Priority   *int
	IOPriority *rc.IOPriority
	TimerSlack *uint
	Writes     []Write

	// Stopped has it wait for SIGCONT before it executes its program.
	Stopped bool
}

// Write is text that the process writes to a file of the kernel's, or else its pid.
type Write struct {
	// Stage names it in a warning.
	Stage Stage
	// Path starts at Dir, if there is one.
	Dir        *os.File
	Path, Text string
	// File, if set, is written to instead.
	File *os.File
	// Own leaves out the reaper of a pid namespace.
	Own bool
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

// Start returns once the program has been executed, with the tuning that was
// refused. After a [*StageError] there is a child all the same, which exits with
// 127 and has to be reaped.
func Start(spec Spec, place *Place) (pid proc.PID, refused []*StageError, err error) {
	s := newScript(len(spec.Files))
	defer s.release()
	flags := s.takeTable()
	s.cleanState(spec)
	s.write(spec.Writes, func(w Write) bool { return !w.Own || !spec.Namespaces.PID })
	flags |= s.isolate(spec.Namespaces)
	s.pass(spec)
	parting := s.part(spec.Namespaces)
	s.write(spec.Writes, func(w Write) bool { return w.Own && spec.Namespaces.PID })
	env := s.environment(spec)
	s.label(spec.Label)
	s.enter(spec.Root)
	s.tune(spec)
	s.restrict(spec)
	s.changeDir(spec.Dir)
	s.execute(spec, env)
	s.reap(parting, spec.Identity)
	s.cutTable(flags)
	return s.run(flags, place)
}

const (
	sigsetSize = 8
	// defaultOpenFiles is the kernel's soft limit. Go raises its own, which breaks select(2).
	defaultOpenFiles = 1024
)

// cleanState undoes what supervisord inherited and what the Go runtime changed.
func (s *script) cleanState(spec Spec) {
	// The kernel hangs up on a stopped process group when its last parent in the session dies.
	if spec.Terminal || spec.Stopped {
		s.must("create session", unix.SYS_SETSID)
	} else {
		s.must("create process group", unix.SYS_SETPGID)
	}
	s.must("set umask", unix.SYS_UMASK, 0o077)
	// Zeros are both the default action and the empty set.
	zeros := address(s, new([4]uint64))
	for _, sig := range signalsToReset() {
		s.must("reset signals", unix.SYS_RT_SIGACTION, sig, zeros, 0, sigsetSize)
	}
	s.must("unblock signals", unix.SYS_RT_SIGPROCMASK, unix.SIG_SETMASK, zeros, 0, sigsetSize)
}

func (s *script) pass(spec Spec) {
	for target, file := range spec.Files {
		if file != nil {
			s.must("pass descriptors", unix.SYS_DUP3, s.descriptor(file), uintptr(target))
		}
	}
	if spec.Terminal {
		s.try("take the console as the controlling terminal", unix.SYS_IOCTL, 0, unix.TIOCSCTTY)
	}
}

// environment returns the entries. The child fills in its own pid.
func (s *script) environment(spec Spec) []*byte {
	var env []*byte
	for _, entry := range spec.Env {
		env = append(env, s.bytes(entry))
	}
	for _, name := range spec.PIDVariables {
		entry := append([]byte(name+"="), make([]byte, pidSize+1)...)
		s.readPID(s.must, "set "+Stage(name), &entry[len(name)+1])
		env = append(env, &entry[0])
	}
	return env
}

func (s *script) enter(root string) {
	if root != "" {
		s.must("change root to "+Stage(root), unix.SYS_CHROOT, s.text(root))
		s.must("change root to "+Stage(root), unix.SYS_CHDIR, s.text("/"))
	}
}

func (s *script) changeDir(dir string) {
	if dir != "" {
		s.must("change to the folder "+Stage(dir), unix.SYS_CHDIR, s.text(dir))
	}
}

func (s *script) execute(spec Spec, env []*byte) {
	if spec.Stopped {
		s.executeHelper(StopperName, spec.Argv, env)
		return
	}
	s.must(Execute, unix.SYS_EXECVE, s.text(spec.Argv[0]), s.texts(spec.Argv), s.list(env))
}

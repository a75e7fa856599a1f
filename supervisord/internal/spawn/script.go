package spawn

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/sockets"
)

// call is one system call. The assembly knows this layout.
type call struct {
	trap uintptr
	args [5]uintptr
	// result is the address at which the child leaves what the call returned.
	result uintptr
	// skip is the size of the calls that are passed over after a result above 0.
	skip     uintptr
	optional uintptr
}

// failure is where the child, which shares the parent's memory, leaves the call that ended it.
type failure struct{ call, errno uintptr }

// cloneAndRun makes the system call that forks. It returns the pid, or the negated
// errno, once the child has executed its program or exited.
func cloneAndRun(fork, calls *call, failed *failure) int

// step is a call, and what the parent knows about it.
type step struct {
	stage Stage
	// feeds, if set, is the argument of a later call that this one's result becomes.
	feeds *argument
	// returned is where the result goes otherwise.
	returned uintptr
}

type argument struct{ call, index int }

// script is the child's calls, and what they refer to.
type script struct {
	calls []call
	steps []step
	// firstFree is the lowest descriptor that the child will not replace.
	firstFree int
	copies    []int
	pinned    runtime.Pinner
	err       error
}

func newScript(firstFree int) *script {
	const usual = 16
	return &script{firstFree: firstFree, calls: make([]call, 0, usual), steps: make([]step, 0, usual)}
}

// adder adds a call, and returns its index.
type adder func(stage Stage, trap uintptr, args ...uintptr) int

// must adds a call whose failure ends the launch.
func (s *script) must(stage Stage, trap uintptr, args ...uintptr) int {
	c := call{trap: trap}
	copy(c.args[:], args)
	s.calls, s.steps = append(s.calls, c), append(s.steps, step{stage: stage})
	return len(s.calls) - 1
}

// try adds a call whose failure is only reported, and not even that without a stage.
func (s *script) try(stage Stage, trap uintptr, args ...uintptr) int {
	index := s.must(stage, trap, args...)
	s.calls[index].optional = 1
	return index
}

func address[T any](s *script, value *T) uintptr {
	s.pinned.Pin(value)
	return uintptr(unsafe.Pointer(value))
}

func (s *script) bytes(text string) *byte {
	data, err := unix.BytePtrFromString(text)
	if err != nil {
		s.err, data = errors.New("an argument or a variable holds a NUL byte"), new(byte)
	}
	return data
}

func (s *script) text(text string) uintptr { return address(s, s.bytes(text)) }

func (s *script) list(items []*byte) uintptr { return address(s, &append(items, nil)[0]) }

func (s *script) texts(texts []string) uintptr {
	var items []*byte
	for _, text := range texts {
		items = append(items, s.bytes(text))
	}
	return s.list(items)
}

// descriptor returns a copy of the file that none of the child's own will overwrite.
func (s *script) descriptor(file *os.File) uintptr {
	fd, err := sockets.Dup(file, s.firstFree)
	if err != nil {
		s.err = fmt.Errorf("pass descriptors: %w", err)
	} else {
		s.copies = append(s.copies, fd)
	}
	return uintptr(fd)
}

// open returns a descriptor for a path of supervisord's.
func (s *script) open(stage Stage, path string, flags int) uintptr {
	file, err := os.OpenFile(path, flags, 0)
	if err != nil {
		s.err = fmt.Errorf("%s: %w", stage, err)
		return 0
	}
	defer file.Close()
	return s.descriptor(file)
}

func (s *script) release() {
	s.pinned.Unpin()
	for _, fd := range s.copies {
		_ = unix.Close(fd)
	}
}

func (s *script) run(flags uintptr, place *Place) (proc.PID, []*StageError, error) {
	if s.err != nil {
		return 0, nil, s.err
	}
	results := make([]*uintptr, len(s.calls))
	for i := range s.calls {
		if results[i] = &s.steps[i].returned; s.steps[i].feeds != nil {
			results[i] = &s.calls[s.steps[i].feeds.call].args[s.steps[i].feeds.index]
		}
		s.calls[i].result = uintptr(unsafe.Pointer(results[i]))
	}
	s.pinned.Pin(&s.calls[0])
	s.pinned.Pin(&s.steps[0])
	failed := new(failure)
	pid := clone(s.fork(flags, &place.pid), &s.calls[0], failed)
	switch {
	case pid < 0 && flags&unix.CLONE_NEWNS != 0:
		return 0, nil, fmt.Errorf("fork into new namespaces: %w", unix.Errno(-pid))
	case pid < 0:
		return 0, nil, fmt.Errorf("fork: %w", unix.Errno(-pid))
	case failed.errno != 0:
		index := (failed.call - uintptr(unsafe.Pointer(&s.calls[0]))) / unsafe.Sizeof(call{})
		return 0, nil, &StageError{s.steps[index].stage, unix.Errno(failed.errno)}
	}
	var refused []*StageError
	for i, result := range results {
		// The later calls of a stage fail only because the first did.
		stage := s.steps[i].stage
		if int(*result) < 0 && stage != "" && !slices.ContainsFunc(refused, func(e *StageError) bool { return e.Stage == stage }) {
			refused = append(refused, &StageError{stage, unix.Errno(-int(*result))})
		}
	}
	return proc.PID(pid), refused, nil
}

var threadName = [16]byte{'l', 'a', 'u', 'n', 'c', 'h'}

// clone forks from a thread that is made fit to be copied.
func clone(fork, calls *call, failed *failure) int {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	// Until it executes its program, the child has its thread's name, and
	// "pkill supervisord" must not take it for the daemon. The main thread's
	// name is the daemon's own, so that one is held while another does the work.
	if unix.Gettid() == unix.Getpid() {
		result := make(chan int)
		go func() { result <- clone(fork, calls, failed) }()
		return <-result
	}
	_ = unix.Prctl(unix.PR_SET_NAME, uintptr(unsafe.Pointer(&threadName[0])), 0, 0, 0) // It cannot fail.
	// One of Go's signal handlers would run on the parent's stack in the child.
	var all, before unix.Sigset_t
	for i := range all.Val {
		all.Val[i] = ^all.Val[i]
	}
	_ = unix.PthreadSigmask(unix.SIG_SETMASK, &all, &before) // It fails only for bad arguments.
	result := cloneAndRun(fork, calls, failed)
	_ = unix.PthreadSigmask(unix.SIG_SETMASK, &before, nil)
	return result
}

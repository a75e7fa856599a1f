package spawn

import (
	"fmt"

	"golang.org/x/sys/unix"
)

// pidSize is room for any pid in decimal.
const pidSize = 10

// readPID has the child put its pid into a buffer, in decimal. The result is the length.
func (s *script) readPID(add adder, stage Stage, buffer *byte) int {
	return add(stage, unix.SYS_READLINKAT, 0, s.text("/proc/self"), address(s, buffer), pidSize)
}

// write does those that are due. Before the namespaces, a pid is the one that the rest of the device sees.
func (s *script) write(writes []Write, due func(Write) bool) {
	for _, w := range writes {
		if due(w) {
			s.writeWith(s.try, w)
		}
	}
}

// writeWith leaves the file open until the program is executed.
func (s *script) writeWith(add adder, w Write) {
	dir, flags := unix.AT_FDCWD, uintptr(unix.O_WRONLY|unix.O_CLOEXEC|unix.O_NOFOLLOW|unix.O_NONBLOCK|unix.O_NOCTTY)
	if w.Dir != nil {
		dir = int(s.descriptor(w.Dir))
	}
	var opened int
	if w.File != nil {
		opened = add(w.Stage, unix.SYS_FCNTL, s.descriptor(w.File), unix.F_DUPFD_CLOEXEC, uintptr(s.firstFree))
	} else {
		opened = add(w.Stage, unix.SYS_OPENAT, uintptr(dir), s.text(w.Path), flags)
	}
	text := s.bytes(w.Text)
	if w.Text == "" {
		text = &new([pidSize]byte)[0]
		measured := s.readPID(add, w.Stage, text)
		s.steps[measured].feeds = &argument{measured + 1, 2}
	}
	written := add(w.Stage, unix.SYS_WRITE, 0, address(s, text), uintptr(len(w.Text)))
	s.steps[opened].feeds = &argument{written, 0}
}

// tune comes while the child still has the rights for it.
func (s *script) tune(spec Spec) {
	var files unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &files) == nil {
		files.Cur = min(files.Max, defaultOpenFiles)
		s.must("set limits", unix.SYS_PRLIMIT64, 0, unix.RLIMIT_NOFILE, address(s, &files))
	}
	for _, limit := range spec.Limits {
		s.try(Stage(fmt.Sprintf("set the limit %v", limit.Resource)), unix.SYS_PRLIMIT64, 0, uintptr(limit.Resource),
			address(s, &unix.Rlimit{Cur: limit.Soft, Max: limit.Hard}))
	}
	if spec.Priority != nil {
		s.try("set priority", unix.SYS_SETPRIORITY, unix.PRIO_PROCESS, 0, uintptr(*spec.Priority))
	}
	if io := spec.IOPriority; io != nil {
		const process, classShift = 1, 13
		s.try("set ioprio", unix.SYS_IOPRIO_SET, process, 0, uintptr(io.Class)<<classShift|uintptr(io.Level))
	}
	if spec.TimerSlack != nil {
		s.try("set the timer slack", unix.SYS_PRCTL, unix.PR_SET_TIMERSLACK, uintptr(*spec.TimerSlack))
	}
}

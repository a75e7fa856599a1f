package victim

import (
	"errors"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/lmkd/internal/procfs"
)

// Handle is a pidfd, which becomes readable when its process has ended.
type Handle int32

// NoHandle is what a kernel before Linux 5.3 gives. poll ignores it.
const NoHandle Handle = -1

// Signal signals that very process, or returns [procfs.ErrGone] if it has ended,
// even if another has its pid now.
func Signal(f *procfs.FS, id procfs.ID, signal unix.Signal) (Handle, error) {
	handle := NoHandle
	fd, openErr := unix.PidfdOpen(int(id.PID), 0)
	if openErr == nil {
		handle = Handle(fd)
	}
	// If the pid is still the process's own now, it was when the pidfd was opened.
	p, err := f.Process(id.PID)
	switch {
	case err != nil:
	case p.ID != id:
		err = procfs.ErrGone
	case handle == NoHandle:
		err = unix.Kill(int(id.PID), signal)
	default:
		err = unix.PidfdSendSignal(fd, signal, nil, 0)
	}
	if err == nil {
		return handle, nil
	}
	handle.Close()
	if errors.Is(err, unix.ESRCH) {
		err = procfs.ErrGone
	}
	return NoHandle, err
}

// Release frees the memory of a killed process now, in the caller's time. The
// process itself may be frozen, or far back in the run queue. It fails before
// Linux 5.15, and if the process has begun to do that itself.
func (h Handle) Release() (released bool) {
	_, _, errno := unix.Syscall(unix.SYS_PROCESS_MRELEASE, uintptr(h), 0, 0)
	return errno == 0
}

// Ended reports whether the process is known to have ended.
func (h Handle) Ended() bool {
	polled := [1]unix.PollFd{{Fd: int32(h), Events: unix.POLLIN}}
	ready, _ := unix.Poll(polled[:], 0)
	return ready > 0
}

// Close gives up the pidfd.
func (h Handle) Close() {
	if h != NoHandle {
		_ = unix.Close(int(h))
	}
}

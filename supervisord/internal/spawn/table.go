package spawn

import (
	"math"
	"os"
	"slices"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/sockets"
)

// A fork copies every descriptor, and the exec closes each again. With a pipe for
// each service, a boot would take time by the square of their number. So those that
// stay open are kept high in the table, and a child copies only the low ones.
const (
	shelf = 256
	// roomyTable holds a pipe for each service of a large device.
	roomyTable = 4096
)

// Shelve moves a descriptor that will stay open to where it costs a launch
// nothing, if there is room there. It returns the number that it now has.
func Shelve(fd int) int {
	high, err := unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, shelf)
	if err != nil {
		return fd
	}
	_ = unix.Close(fd)
	return high
}

// GrowTable enlarges the table of descriptors ahead of need. Each time that the kernel
// doubles it for a process with threads, it waits for milliseconds, and so does this.
func GrowTable() {
	if fd, err := sockets.Dup(os.Stderr, roomyTable-1); err == nil {
		_ = unix.Close(fd)
	}
}

// canCloseRange is false where a container's filter forbids the call.
var canCloseRange = sync.OnceValue(func() bool { return unix.CloseRange(math.MaxInt32, math.MaxInt32, 0) == nil })

// takeTable comes first. It has a child that shares the table take a copy of the
// low part, and returns the flag for the fork.
func (s *script) takeTable() (flags uintptr) {
	if !canCloseRange() || !canClone3() { // An emulator that lacks clone3 cannot share the table either.
		return 0
	}
	s.must("copy descriptors", unix.SYS_CLOSE_RANGE, 0, math.MaxUint32, unix.CLOSE_RANGE_UNSHARE)
	return unix.CLONE_FILES
}

// cutTable settles how much that is, once all descriptors are known.
func (s *script) cutTable(flags uintptr) {
	if flags&unix.CLONE_FILES != 0 {
		const standardError = 2
		s.calls[0].args[0] = uintptr(slices.Max(append([]int{standardError}, s.copies...))) + 1
	}
}

package reaper

import (
	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/initlink"
)

const (
	// maxHeld bounds the descriptors in the store.
	maxHeld = 16384
	// spareFiles are left for the other work of PID 1, and of supervisord, which
	// has the same limit and a copy of each descriptor.
	spareFiles = 512
	// openFiles is the limit that PID 1 asks for. A kernel starts it with 4,096.
	openFiles = 2 * maxHeld
)

// makeRoom raises the limit on open files, and returns how many the store may take.
func makeRoom() int {
	var limit unix.Rlimit
	_ = unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) // It fails only for bad arguments.
	// Go has raised the soft limit already. A container may not raise the hard one.
	if limit.Max < openFiles && unix.Setrlimit(unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: openFiles, Max: openFiles}) == nil {
		return maxHeld
	}
	return max(int(min(limit.Cur, openFiles)/2), int(min(limit.Cur, maxHeld+spareFiles))-spareFiles)
}

// store holds descriptors by name for supervisord, so that they outlive it. Each
// link is served by a goroutine, so the main loop never waits for one.
type store struct {
	capacity int
	fds      map[string]int // It belongs to the goroutine whose turn it is.

	link   *initlink.Link
	served chan struct{} // Closed when the goroutine of link has ended.
}

func newStore(capacity int) *store { return &store{capacity: capacity, fds: map[string]int{}} }

// attach serves a new supervisord, once all that its predecessor sent has been read.
func (s *store) attach(link initlink.Link) {
	if s.link != nil {
		s.link.HangUp()
	}
	earlier, served := s.served, make(chan struct{})
	s.link, s.served = &link, served
	go func() {
		defer close(served)
		defer link.Close()
		if earlier != nil {
			<-earlier
		}
		if s.handBack(link) == nil {
			_ = link.Holdings(s.apply) // It ends with the link.
		}
	}()
}

func (s *store) handBack(link initlink.Link) error {
	for name, fd := range s.fds {
		if err := link.SendHolding(initlink.Holding{Kind: initlink.Hold, Name: name, FD: fd}); err != nil {
			return err
		}
	}
	return link.SendHolding(initlink.Holding{Kind: initlink.Complete, Capacity: s.capacity})
}

func (s *store) apply(h initlink.Holding) (more bool) {
	if old, ok := s.fds[h.Name]; ok && (h.Kind == initlink.Hold || h.Kind == initlink.Release) {
		_ = unix.Close(old)
		delete(s.fds, h.Name)
	}
	switch {
	case h.FD == initlink.NoFD:
	case h.Kind == initlink.Hold && len(s.fds) < s.capacity:
		s.fds[h.Name] = h.FD
	default:
		_ = unix.Close(h.FD)
	}
	return true
}

package intake

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"os"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/ids"
)

// MaxDatagram is where a datagram is cut.
const MaxDatagram = 64 << 10

// Datagram is one message from a socket, and what the kernel says of it.
type Datagram struct {
	Data []byte
	PID  int32
	UID  ids.UID
	GID  ids.GID
	Sent time.Time
	// Sum tells it from any other.
	Sum uint64
}

// Socket reads one datagram socket.
type Socket struct {
	file *os.File
	keep func(Datagram)

	mu            sync.Mutex
	data, control []byte
	kept          uint64 // By a predecessor. Only the first datagram can be that one.
}

// Open reads a socket through a descriptor of its own. Each datagram is removed only
// after keep has had it, which must save its Sum with it, and copy its Data. kept is the last Sum that was saved.
func Open(socket *os.File, kept uint64, keep func(Datagram)) (*Socket, error) {
	fd, err := unix.FcntlInt(socket.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err == nil {
		err = errors.Join(unix.SetNonblock(fd, true),
			unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_PASSCRED, 1), unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1))
	}
	if err != nil {
		return nil, fmt.Errorf("set up the socket %s: %w", socket.Name(), err)
	}
	return &Socket{
		file: os.NewFile(uintptr(fd), socket.Name()), keep: keep, kept: kept, data: make([]byte, MaxDatagram),
		// With room for these two alone, no descriptor that a writer sends is taken in.
		control: make([]byte, unix.CmsgSpace(int(unsafe.Sizeof(unix.Timespec{})))+unix.CmsgSpace(unix.SizeofUcred)),
	}, nil
}

// Run reads until ctx ends.
func (s *Socket) Run(ctx context.Context) error { return Follow(ctx, s.file, s.takeOne) }

// Sync takes in what has been sent so far.
func (s *Socket) Sync(context.Context) { CatchUp(s.file, s.takeOne) }

// takeOne reports whether there was a datagram.
func (s *Socket) takeOne(fd int) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	found := s.keepFirst(fd)
	if found {
		_, _ = unix.Read(fd, s.data[:1]) // It cannot fail where the peek did not.
	}
	return found
}

func (s *Socket) keepFirst(fd int) bool {
	n, controlSize, _, _, err := unix.Recvmsg(fd, s.data, s.control, unix.MSG_PEEK)
	if err != nil {
		return false
	}
	// The kernel's time is in the control data, so two datagrams that say the same still differ.
	hash := fnv.New64a()
	_, _ = hash.Write(s.control[:controlSize])
	_, _ = hash.Write(s.data[:n])
	d, ok := datagram(s.data[:n], s.control[:controlSize])
	if d.Sum = hash.Sum64(); ok && d.Sum != s.kept {
		s.keep(d)
	}
	s.kept = 0
	return true
}

// datagram reports false if the kernel has not named the sender.
func datagram(data, control []byte) (d Datagram, ok bool) {
	d.Data = data
	messages, _ := unix.ParseSocketControlMessage(control) // The kernel wrote them.
	for _, m := range messages {
		if m.Header.Type == unix.SCM_TIMESTAMPNS {
			d.Sent = time.Unix((*unix.Timespec)(unsafe.Pointer(&m.Data[0])).Unix())
		} else if sender, err := unix.ParseUnixCredentials(&m); err == nil {
			d.PID, d.UID, d.GID, ok = sender.Pid, ids.UID(sender.Uid), ids.GID(sender.Gid), true
		}
	}
	return d, ok
}

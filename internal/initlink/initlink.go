// Package initlink is the private protocol between PID 1 and supervisord, on a
// seqpacket socket pair that PID 1 makes for each supervisord that it starts.
//
// PID 1 cannot be replaced while the device runs and supervisord can, so the
// layout of a message never changes, and each side skips kinds that it does not know.
package initlink

import (
	"encoding/binary"
	"errors"
	"io"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/power"
	"github.com/initkit/initkit/internal/proc"
)

// Variable is the environment variable that holds supervisord's end.
const Variable = "INITKIT_INIT_LINK"

// Kind says what a message means, and which of its fields count.
type Kind uint8

// From PID 1.
const (
	// Exited reports an orphan: Sequence, PID, Born and Exit. PID 1 reports it
	// to each new supervisord until one has taken it.
	Exited Kind = 1
	// Flushed answers Flush, after every orphan that was reaped before it.
	Flushed Kind = 2
	// Dropped says that some orphans were not kept, for lack of room.
	Dropped Kind = 3
	// Shutdown asks for an orderly shutdown: Request.
	Shutdown Kind = 4
	// Paused says that a signal has stopped one of PID 1's children, which may be a service that was adopted.
	Paused Kind = 5
)

// From supervisord.
const (
	// Taken lets PID 1 forget the orphans up to Sequence.
	Taken Kind = 64
	// Flush asks for Flushed.
	Flush Kind = 65
	// Stopping says that a shutdown has begun: Request and Failed. PID 1 finishes
	// it by itself if Power has not come when Within has passed.
	Stopping Kind = 66
	// Power says that the services have stopped: Request and Failed.
	Power Kind = 67
)

// On the link of [StoreVariable], as [Holding] messages.
const (
	// Hold gives the other side a descriptor: Name and FD. It replaces any of that
	// name. PID 1 begins each link with one for every descriptor that it holds.
	Hold Kind = 128
	// Complete ends that beginning: Capacity.
	Complete Kind = 129
	// Release has PID 1 close a descriptor: Name.
	Release Kind = 130
)

// Message is one packet.
type Message struct {
	Kind     Kind
	Sequence uint64
	PID      proc.PID
	Born     time.Duration
	Exit     proc.Exit
	Within   time.Duration
	// Failed marks a shutdown that a fault caused, and nobody asked for.
	Failed  bool
	Request power.Request
}

const (
	fixedSize = 38
	maxSize   = 1024
)

// Link is one end of the socket pair. One goroutine at a time receives.
type Link struct {
	file   *os.File
	packet *[maxSize]byte
}

// Pair returns PID 1's end, and the descriptor to hand to supervisord.
func Pair() (Link, *os.File, error) {
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return Link{}, nil, os.NewSyscallError("socketpair", err)
	}
	return From(os.NewFile(uintptr(fds[0]), "link")), os.NewFile(uintptr(fds[1]), "link"), nil
}

// From returns the link on a descriptor from [Pair].
func From(file *os.File) Link { return Link{file, new([maxSize]byte)} }

// Send writes a message. It never waits: the protocol keeps few in flight, so a
// full socket means that the other side is stuck.
func (l Link) Send(m Message) error { return l.Prepare(m)() }

// Prepare returns a function that sends the message each time, and allocates nothing.
func (l Link) Prepare(m Message) (send func() error) {
	le := binary.LittleEndian
	packet := []byte{byte(m.Kind), 0}
	if m.Failed {
		packet[1] = 1
	}
	packet = le.AppendUint64(packet, m.Sequence)
	packet = le.AppendUint32(packet, uint32(m.PID))
	packet = le.AppendUint64(packet, uint64(m.Born))
	packet = le.AppendUint32(packet, uint32(m.Exit.Code))
	packet = le.AppendUint32(packet, uint32(m.Exit.Signal))
	packet = le.AppendUint64(packet, uint64(m.Within))
	packet = append(packet, m.Request[:min(len(m.Request), maxSize-fixedSize)]...)
	raw, err := l.file.SyscallConn()
	if err != nil {
		return func() error { return err }
	}
	write := func(fd uintptr) { err = unix.Send(int(fd), packet, unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL) }
	return func() error {
		controlErr := raw.Control(write)
		return errors.Join(controlErr, err)
	}
}

// Receive waits for a message. It fails once the other side has gone and all
// that it sent has been read.
func (l Link) Receive() (Message, error) {
	packet := l.packet
	n, err := l.file.Read(packet[:])
	if errors.Is(err, unix.ECONNRESET) {
		// It died with messages unread. The kernel says so once, ahead of its last words.
		n, err = l.file.Read(packet[:])
	}
	if err != nil {
		return Message{}, err
	}
	if n < fixedSize {
		return Message{}, io.ErrUnexpectedEOF
	}
	le := binary.LittleEndian
	return Message{
		Kind:     Kind(packet[0]),
		Failed:   packet[1]&1 != 0,
		Sequence: le.Uint64(packet[2:]),
		PID:      proc.PID(le.Uint32(packet[10:])),
		Born:     time.Duration(le.Uint64(packet[14:])),
		Exit:     proc.Exit{Code: int32(le.Uint32(packet[22:])), Signal: unix.Signal(le.Uint32(packet[26:]))},
		Within:   time.Duration(le.Uint64(packet[30:])),
		Request:  power.Request(packet[fixedSize:n]),
	}, nil
}

// HangUp ends the link, even if a child of the other side still has its end open.
// What was sent before can still be read.
func (l Link) HangUp() {
	if raw, err := l.file.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _ = unix.Shutdown(int(fd), unix.SHUT_RDWR) }) // It fails only if the link is closed already.
	}
}

// Close closes this end.
func (l Link) Close() error { return l.file.Close() }

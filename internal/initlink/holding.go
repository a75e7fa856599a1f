package initlink

import (
	"cmp"
	"encoding/binary"
	"errors"
	"io"

	"golang.org/x/sys/unix"
)

// StoreVariable is the environment variable that holds supervisord's end of a
// second link, to PID 1's store of descriptors. It is apart from the first, so that
// thousands of descriptors cannot crowd out a shutdown. A PID 1 that has no store
// does not set it.
const StoreVariable = "INITKIT_INIT_STORE"

// MaxName is the length of the longest name of a descriptor.
const MaxName = 255

// NoFD is the FD of a message that carries no descriptor.
const NoFD = -1

// Holding is one packet on the store's link: the kind, four bytes of capacity, the name.
type Holding struct {
	Kind Kind
	// Capacity is how many descriptors PID 1 can hold in all.
	Capacity int
	Name     string
	// FD counts only in a Hold. The receiver owns its copy.
	FD int
}

const holdingSize = 5

// SendHolding writes a message, and waits for room if need be. Once it has
// returned, the message arrives even if the sender dies.
func (l Link) SendHolding(h Holding) error {
	packet := make([]byte, holdingSize, holdingSize+len(h.Name))
	packet[0] = byte(h.Kind)
	binary.LittleEndian.PutUint32(packet[1:], uint32(h.Capacity))
	packet = append(packet, h.Name...)
	var rights []byte
	if h.Kind == Hold {
		rights = unix.UnixRights(h.FD)
	}
	raw, err := l.file.SyscallConn()
	if err != nil {
		return err
	}
	waitErr := raw.Write(func(fd uintptr) bool {
		err = unix.Sendmsg(int(fd), packet, rights, nil, unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL)
		return !errors.Is(err, unix.EAGAIN)
	})
	return cmp.Or(waitErr, err)
}

// Holdings calls each for every message, until it returns false or the link ends.
// The FD of a Hold is [NoFD] if this process had no room for it.
func (l Link) Holdings(each func(Holding) bool) error {
	raw, err := l.file.SyscallConn()
	if err != nil {
		return err
	}
	packet, control := make([]byte, holdingSize+MaxName), make([]byte, unix.CmsgSpace(4))
	var n, controlSize int
	receive := func(fd uintptr) bool {
		// A reset says, once and ahead of its last words, that the other side left messages unread.
		for err = unix.ECONNRESET; errors.Is(err, unix.ECONNRESET); {
			n, controlSize, _, _, err = unix.Recvmsg(int(fd), packet, control, unix.MSG_DONTWAIT|unix.MSG_CMSG_CLOEXEC)
		}
		return !errors.Is(err, unix.EAGAIN)
	}
	for {
		if waitErr := raw.Read(receive); waitErr != nil || err != nil {
			return cmp.Or(waitErr, err)
		}
		if n < holdingSize {
			return io.ErrUnexpectedEOF
		}
		h := Holding{Kind(packet[0]), int(binary.LittleEndian.Uint32(packet[1:])), string(packet[holdingSize:n]), NoFD}
		if controlSize >= unix.CmsgLen(4) {
			h.FD = int(binary.NativeEndian.Uint32(control[unix.CmsgLen(0):]))
		}
		if !each(h) {
			return nil
		}
	}
}

package gate

import (
	"errors"
	"fmt"
	"net"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/ids"
)

// Caller is the process that made a connection, as the kernel names it.
type Caller struct {
	PID int32
	UID ids.UID
	GID ids.GID
}

// Peer returns who is at the other end of a Unix socket.
func Peer(conn net.Conn) (Caller, error) {
	socket, ok := conn.(syscall.Conn)
	if !ok {
		return Caller{}, errors.New("not a Unix socket")
	}
	raw, err := socket.SyscallConn()
	if err != nil {
		return Caller{}, err
	}
	var cred *unix.Ucred
	controlErr := raw.Control(func(fd uintptr) {
		cred, err = unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED)
	})
	if err := errors.Join(controlErr, err); err != nil {
		return Caller{}, fmt.Errorf("read peer credentials: %w", err)
	}
	return Caller{PID: cred.Pid, UID: ids.UID(cred.Uid), GID: ids.GID(cred.Gid)}, nil
}

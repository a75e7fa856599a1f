// Package access is Android's rule for who may read the log.
package access

import (
	"net"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/logd/internal/entry"
)

// logID is the user and the group log.
const logID = 1007

// Client is a process that talks to logd. The zero value sees the entries of root alone.
type Client struct {
	UID ids.UID
	// Privileged clients see every user's entries, and may change settings.
	Privileged bool
	// Auditor is for the uid or gid system, which alone reads the security buffer.
	Auditor bool
}

// Of returns the client with these ids.
func Of(uid ids.UID, gid ids.GID, groups ...ids.GID) Client {
	isPrivileged := func(id ids.GID) bool { return id == 0 || id == ids.GID(ids.System) || id == logID }
	return Client{
		UID:        uid,
		Privileged: isPrivileged(ids.GID(uid)) || isPrivileged(gid) || slices.ContainsFunc(groups, isPrivileged),
		Auditor:    uid == ids.System || gid == ids.GID(ids.System),
	}
}

// Peer returns the client at the other end of a connection.
func Peer(conn *gate.Conn) Client {
	return Of(conn.Caller.UID, conn.Caller.GID, groups(conn.UnixConn)...)
}

// Sees reports whether the client may read what a user wrote to a buffer.
func (c Client) Sees(buffer entry.Buffer, writer ids.UID) bool {
	if buffer == entry.Security {
		return c.Auditor
	}
	return c.Privileged || writer == c.UID
}

// groups returns the peer's groups as they were when it connected, or none if the kernel cannot say.
func groups(conn *net.UnixConn) []ids.GID {
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil
	}
	var found []ids.GID
	_ = raw.Control(func(fd uintptr) {
		// The first call gives the size.
		for errno, size := unix.ERANGE, uint32(0); errno == unix.ERANGE; {
			all := make([]ids.GID, size/4+1)
			_, _, errno = unix.Syscall6(unix.SYS_GETSOCKOPT, fd, unix.SOL_SOCKET, unix.SO_PEERGROUPS,
				uintptr(unsafe.Pointer(&all[0])), uintptr(unsafe.Pointer(&size)), 0)
			if errno == 0 {
				found = all[:size/4]
			}
		}
	})
	return found
}

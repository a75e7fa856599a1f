package grpcserve

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"syscall"

	"golang.org/x/sys/unix"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/peer"

	"github.com/initkit/initkit/internal/ids"
)

// Caller is the process that made a connection, as the kernel names it.
type Caller struct {
	PID int32
	UID ids.UID
	GID ids.GID
}

// AuthType implements [credentials.AuthInfo].
func (Caller) AuthType() string { return "peercred" }

// CallerOf returns who made a call. Outside a call it returns ids that nobody has.
func CallerOf(ctx context.Context) Caller {
	if p, ok := peer.FromContext(ctx); ok {
		if caller, ok := p.AuthInfo.(Caller); ok {
			return caller
		}
	}
	return Caller{UID: math.MaxUint32, GID: math.MaxUint32}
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

// peerCredentials is plain text on the wire, with the Caller attached.
type peerCredentials struct{}

func (peerCredentials) ServerHandshake(conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	caller, err := Peer(conn)
	return conn, caller, err
}

func (peerCredentials) ClientHandshake(context.Context, string, net.Conn) (net.Conn, credentials.AuthInfo, error) {
	return nil, nil, errors.New("peer credentials are for servers")
}

func (peerCredentials) Info() credentials.ProtocolInfo {
	return credentials.ProtocolInfo{SecurityProtocol: "peercred"}
}

func (c peerCredentials) Clone() credentials.TransportCredentials { return c }

func (peerCredentials) OverrideServerName(string) error { return nil }

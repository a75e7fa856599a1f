package gate

import (
	"errors"
	"net"
	"syscall"
	"time"

	"github.com/initkit/initkit/internal/grpcserve"
)

// Listener closes at once the connections that a user makes beyond a quota, so
// that nobody can use up a daemon's descriptors.
type Listener struct {
	net.Listener
	Quota *Quota
}

// Conn is an admitted connection.
type Conn struct {
	*net.UnixConn
	Caller  grpcserve.Caller
	release func()
}

// Close ends the connection and returns it to the quota.
func (c *Conn) Close() error {
	c.release()
	return c.UnixConn.Close()
}

// Accept implements [net.Listener].
func (l Listener) Accept() (net.Conn, error) {
	conn, err := l.Admit()
	if err != nil {
		return nil, err
	}
	return conn, nil
}

// Admit waits for the next connection that is within the quota.
func (l Listener) Admit() (*Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if _, passing := errors.AsType[syscall.Errno](err); passing {
			// Descriptors or memory ran out, and no event says when they are back.
			time.Sleep(10 * time.Millisecond)
			continue
		}
		if err != nil {
			return nil, err
		}
		if caller, err := grpcserve.Peer(conn); err == nil {
			if release, ok := l.Quota.Take(caller.UID); ok {
				return &Conn{conn.(*net.UnixConn), caller, release}, nil
			}
		}
		_ = conn.Close()
	}
}

// API returns a listener with the usual quota for a daemon's gRPC socket.
func API(listener net.Listener) Listener {
	return Listener{listener, &Quota{PerUser: 128, Total: 1024}}
}

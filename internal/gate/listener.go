package gate

import (
	"errors"
	"net"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/sockets"
)

const (
	// refusalTime is how long a connection beyond the quota has to ask, and to hear why not.
	refusalTime = 5 * time.Second
	// So many of those may be open at once. More are closed without a word.
	refusedPerUser, refusedTotal = 4, 32
)

// Listener keeps each user's connections within a quota, so that nobody can use
// up a daemon's descriptors.
type Listener struct {
	net.Listener
	admitted, refused *Quota
	refusalTime       time.Duration
}

// Listen returns the socket that the daemon was handed, or else binds it in dir.
// Closing the listener leaves the socket's file in place.
func Listen(dir string, spec sockets.Spec) (net.Listener, error) {
	file, err := sockets.Take(dir, spec)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return net.FileListener(file)
}

// Limit returns a listener with a quota. That shrinks if the process may open few
// files, so that no socket takes much more than a quarter of them.
func Limit(listener net.Listener, perUser, total int) Listener {
	var files unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &files) == nil && files.Cur/4 < uint64(total) {
		total = int(files.Cur / 4)
		perUser = max(min(perUser, total/4), 1)
	}
	return Listener{listener, &Quota{PerUser: perUser, Total: total}, &Quota{PerUser: refusedPerUser, Total: min(refusedTotal, total/4)}, refusalTime}
}

// API returns a listener with the usual quota for a daemon's gRPC socket.
func API(listener net.Listener) Listener { return Limit(listener, 128, 1024) }

// Conn is a connection, and who made it.
type Conn struct {
	*net.UnixConn
	Caller Caller
	// Refusal is set if it is beyond the quota. The server then does nothing but say
	// so, as its protocol allows. Such a connection is soon closed in any case.
	Refusal error
	release func()
}

// Verdict returns the connection's Refusal, also through a type that embeds it.
func (c *Conn) Verdict() error { return c.Refusal }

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

// Admit waits for the next connection that is to be served, or told of its Refusal.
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
		if judged := l.judge(conn); judged != nil {
			return judged, nil
		}
		_ = conn.Close()
	}
}

func (l Listener) judge(conn net.Conn) *Conn {
	caller, err := Peer(conn)
	if err != nil {
		return nil
	}
	c := &Conn{UnixConn: conn.(*net.UnixConn), Caller: caller}
	var ok bool
	if c.release, ok = l.admitted.Take(caller.UID); ok {
		return c
	}
	if c.release, ok = l.refused.Take(caller.UID); !ok {
		return nil
	}
	c.Refusal = l.admitted.Refusal(caller.UID, "connections to "+filepath.Base(l.Addr().String()))
	release := c.release
	timer := time.AfterFunc(l.refusalTime, func() {
		release()
		_ = conn.Close()
	})
	c.release = func() {
		timer.Stop() // Or those that come and go would pile up.
		release()
	}
	return c
}

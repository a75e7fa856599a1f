// Package socket serves Android's protocol on /dev/socket/lmkd. The socket's
// mode is its only gate.
package socket

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/lmkwire"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/sockets"
	"github.com/initkit/initkit/lmkd/internal/control"
	"github.com/initkit/initkit/lmkd/internal/registry"
)

// maxClients is for each user but root. More are refused, and nobody is evicted.
const maxClients = 64

// Listen returns the socket that lmkd was handed, or else binds it in dir.
func Listen(dir string) (net.Listener, error) {
	spec := sockets.Spec{Name: lmkwire.SocketName, Type: sockets.SeqPacket, Mode: 0o660, UID: uint32(ids.System), GID: uint32(ids.System)}
	file, err := sockets.Take(dir, spec)
	if err != nil { // A user namespace may map nobody but root.
		spec.UID, spec.GID = 0, 0
		if file, err = sockets.Take(dir, spec); err != nil {
			return nil, err
		}
	}
	defer file.Close()
	// Android's rc file leaves this to the daemon.
	if err := unix.Listen(int(file.Fd()), unix.SOMAXCONN); err != nil {
		return nil, fmt.Errorf("listen on %s: %w", file.Name(), err)
	}
	return net.FileListener(file)
}

// Serve answers clients until ctx ends.
func Serve(ctx context.Context, listener net.Listener, lmkd *control.Control) error {
	var clients sync.WaitGroup
	defer clients.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	gated := gate.Limit(listener, maxClients, 4*maxClients)
	for {
		conn, err := gated.Admit()
		if ctx.Err() != nil {
			return nil
		} else if err != nil {
			return err
		}
		if conn.Refusal != nil {
			lmkd.Faults.Add(conn.Refusal) // The protocol has no way to say it.
			_ = conn.Close()
			continue
		}
		clients.Go(func() { serve(ctx, conn, lmkd) })
	}
}

type client struct {
	lmkd *control.Control
	conn *gate.Conn
	who  registry.Client
	// wants holds the subscriptions, by kind. follow begins the notifications.
	wants  [statistics + 1]atomic.Bool
	follow func()
}

func serve(ctx context.Context, conn *gate.Conn, lmkd *control.Control) {
	defer conn.Close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	c := &client{lmkd: lmkd, conn: conn}
	c.who = registry.Client{PID: proc.PID(conn.Caller.PID), Connected: c.connected}
	c.follow = func() {
		after := lmkd.History.Last()
		go func() { _ = lmkd.History.Follow(ctx, after, c.notify) }() // It ends with the connection.
	}
	for buffer := make([]byte, maxPacket+1); ; {
		n, err := conn.Read(buffer)
		switch {
		case errors.Is(err, unix.ECONNRESET):
			continue // The client left replies unread, and its last packets are still to come.
		case errors.Is(err, io.EOF) && c.connected(): // An empty packet reads as the end does.
		case err != nil:
			return
		}
		if err := c.handle(buffer[:n]); err != nil {
			lmkd.BadPackets.Add(fmt.Errorf("bad packet from pid %d: %w", conn.Caller.PID, err))
		}
	}
}

func (c *client) handle(packet []byte) error {
	command, words, err := parse(packet)
	if err != nil {
		return err
	}
	if err := command.run(c, words); err != nil {
		return fmt.Errorf("%s: %w", command.name, err)
	}
	return nil
}

// connected asks the kernel, which knows before the client's own goroutine does.
// So a client that takes over from one that has just left is never refused.
func (c *client) connected() (connected bool) {
	if raw, err := c.conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { // It fails if the connection is closed.
			polled := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLRDHUP}}
			_, _ = unix.Poll(polled, 0) // It is interrupted only if nothing has happened.
			connected = polled[0].Revents == 0
		})
	}
	return connected
}

func (c *client) reply(command lmkwire.Command, words ...int32) {
	c.send(lmkwire.Packet(command, words...))
}

// send holds up only this client if it does not read.
func (c *client) send(packet []byte) {
	_, _ = c.conn.Write(packet) // The next read tells of a client that has gone.
}

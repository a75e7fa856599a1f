package capture

import (
	"errors"
	"net"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/logrelay"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/sockets"
)

// listenerName is the relay's socket in PID 1's store. Held there, it lets logd
// connect again at once when supervisord dies, and wait for the next.
const listenerName = "output.socket"

// relay is the connection of the present logd.
type relay struct {
	raw syscall.RawConn
	// flush is the number of a Flush that is answered once the messages up to flushAt are sent.
	flush, flushAt uint64
}

func (c *Capture) listen() (net.Listener, error) {
	dir, name := filepath.Split(c.config.Socket)
	file, err := c.bind(listenerName, dir, sockets.Spec{Name: name, Type: sockets.SeqPacket, Mode: 0o600, Listen: true})
	if err != nil {
		return nil, err
	}
	return net.FileListener(file)
}

// bind returns the socket that PID 1 holds under a name, which the first supervisord makes.
func (c *Capture) bind(name, dir string, spec sockets.Spec) (*os.File, error) {
	if file := c.config.Held.Get(name); file != nil {
		return file, nil
	}
	file, err := sockets.Bind(dir, spec)
	if err != nil {
		return nil, err
	}
	if err := c.config.Held.Put(name, file); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

func (c *Capture) accept(listener net.Listener) {
	for {
		conn, err := listener.Accept()
		if err != nil {
			time.Sleep(time.Second) // Descriptors or memory ran out, and no event says when they are back.
			continue
		}
		c.serve(conn.(*net.UnixConn)) // There is one logd at a time.
	}
}

func (c *Capture) serve(conn *net.UnixConn) {
	defer conn.Close()
	raw, err := conn.SyscallConn()
	if err != nil {
		return
	}
	r := &relay{raw: raw}
	c.change(func() {
		c.relay = r
		c.backlog.rewind()
	})
	defer c.change(func() { c.relay, c.away = nil, proc.Now() })
	packet := make([]byte, logrelay.MaxTag)
	for {
		n, err := conn.Read(packet)
		if err != nil {
			return
		}
		switch m, _ := logrelay.Decode(packet[:n]); m.Kind {
		case logrelay.Taken:
			c.change(func() { c.backlog.forget(m.Number, &c.batch) })
		case logrelay.Flush:
			c.catchUp()
			c.change(func() { r.flush, r.flushAt = m.Number, c.nextStamp() })
		default:
		}
	}
}

func (c *Capture) change(apply func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	apply()
	c.commit()
}

// offer sends what the socket has room for. It need not wait for more room: logd
// answers each message with Taken, which brings it here again.
func (c *Capture) offer() {
	r := c.relay
	c.backlog.offer(r.send)
	if r.flush != 0 && c.backlog.told(r.flushAt) && r.send(logrelay.Message{Kind: logrelay.Flushed, Number: r.flush}.Encode()) {
		r.flush = 0
	}
}

func (r *relay) send(packet []byte) bool {
	var err error
	controlErr := r.raw.Control(func(fd uintptr) { err = unix.Send(int(fd), packet, unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL) })
	return controlErr == nil && err == nil
}

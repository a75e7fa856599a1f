package logd

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/logrelay"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/sockets"
)

// device is a logd on a temporary folder.
type device struct {
	t    *testing.T
	root string
	stop func()
}

func boot(t *testing.T) *device {
	t.Helper()
	d := &device{t: t, root: must.Get(os.MkdirTemp("", "logd"))} //nolint:usetesting // t.TempDir may be too long for a socket.
	t.Cleanup(func() {
		d.stop()
		os.RemoveAll(d.root)
	})
	d.start()
	return d
}

func (d *device) start() {
	// As supervisord does, so that a client need not wait for logd.
	must.Do(os.MkdirAll(d.root+layout.SocketDir, 0o755))
	for _, spec := range []sockets.Spec{sockets.API(name), controlSocket, readSocket, logrelay.WriteSocket, logrelay.SyslogSocket} {
		file := must.Get(sockets.Bind(d.root+layout.SocketDir, spec))
		d.t.Setenv(sockets.EnvName(spec.Name), handOver(file))
	}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		if err := (&server{root: d.root, report: func(err error) { d.t.Error(err) }}).run(ctx); err != nil {
			d.t.Error(err)
		}
	})
	d.stop = func() {
		cancel()
		running.Wait()
	}
}

func handOver(file *os.File) string {
	defer file.Close()
	return strconv.Itoa(must.Get(syscall.Dup(int(file.Fd()))))
}

func (d *device) socket(name string) string { return d.root + layout.SocketDir + "/" + name }

func (d *device) dial(network, name, first string) net.Conn {
	conn := must.Get(net.Dial(network, d.socket(name)))
	d.t.Cleanup(func() { conn.Close() })
	must.Get(io.WriteString(conn, first))
	return conn
}

func (d *device) write(datagrams ...string) {
	for _, datagram := range datagrams {
		d.dial("unixgram", "logdw", datagram).Close()
	}
}

// say writes an entry with the tag t, at a second of 1970.
func (d *device) say(buffer, second byte, message string) {
	d.write(string([]byte{buffer, 0, 0, second, 0, 0, 0, 0, 0, 0, 0}) + "\x04t\x00" + message + "\x00")
}

// next returns a packet, or "" at the end.
func next(conn net.Conn) string {
	packet := make([]byte, 5120)
	n, err := conn.Read(packet)
	if !errors.Is(err, io.EOF) {
		must.Do(err)
	}
	return string(packet[:n])
}

func (d *device) dump(request string) (packets []string) {
	conn := d.dial("unixpacket", "logdr", request)
	for packet := next(conn); packet != ""; packet = next(conn) {
		packets = append(packets, packet)
	}
	return packets
}

// messages returns what say has written, as a dump gives it.
func (d *device) messages(request string) string {
	var all []string
	for _, packet := range d.dump(request) {
		all = append(all, packet[31:len(packet)-1])
	}
	return strings.Join(all, " ")
}

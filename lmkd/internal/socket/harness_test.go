package socket

import (
	"context"
	"encoding/hex"
	"fmt"
	"net"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/initkit/initkit/internal/lmkwire"
	"github.com/initkit/initkit/lmkd/internal/control"
	"github.com/initkit/initkit/lmkd/internal/testproc"
)

// server serves a made-up /proc that has the pids 10, 11 and 12. Its monitor never runs.
type server struct {
	*control.Control
	t          *testing.T
	proc       testproc.Proc
	device     control.Device
	properties sync.Map
}

func newServer(t *testing.T) *server {
	t.Helper()
	s := &server{t: t, proc: testproc.New(t, "idle")}
	s.proc.Add(testproc.Process{PID: 10}, testproc.Process{PID: 11}, testproc.Process{PID: 12})
	root := filepath.Dir(s.proc.Dir)
	s.device = control.Device{
		Root: root, StateDir: root + "/state", Logf: t.Logf, Property: s.property,
		Publish: func(name, value string) { s.properties.Store(name, value) },
	}
	var err error
	s.Control, err = control.Open(s.device)
	s.proc.Check(err)
	listener, err := net.Listen("unixpacket", root+"/s")
	s.proc.Check(err)
	ctx, cancel := context.WithCancel(t.Context())
	served := make(chan error)
	go func() { served <- Serve(ctx, listener, s.Control) }()
	t.Cleanup(func() {
		cancel()
		s.proc.Check(<-served)
	})
	return s
}

func (s *server) property(name string) string {
	value, _ := s.properties.LoadOrStore(name, "")
	return value.(string)
}

// registered lists the registrations, each as PID:UID:SCORE, with an s for a service.
func (s *server) registered() string {
	var all []string
	for _, l := range s.Registry.List() {
		all = append(all, fmt.Sprintf("%d:%d:%d%s", l.PID, l.UID, l.Score, map[bool]string{true: "s"}[l.Service]))
	}
	return strings.Join(all, " ")
}

type peer struct {
	*server
	conn net.Conn
}

func (s *server) connect() peer {
	conn, err := net.Dial("unixpacket", s.device.Root+"/s")
	s.proc.Check(err)
	s.t.Cleanup(func() { _ = conn.Close() })
	s.proc.Check(conn.SetDeadline(time.Now().Add(time.Minute))) // It only turns a hang into a failure.
	return peer{s, conn}
}

func (p peer) write(packet []byte) {
	_, err := p.conn.Write(packet)
	p.proc.Check(err)
}

// send takes the command as a bare number, so that the constants are tested too.
func (p peer) send(words ...int32) { p.write(lmkwire.Append(nil, words...)) }

// expect reads one packet, and compares it with hexadecimal digits.
func (p peer) expect(want string) {
	p.t.Helper()
	buffer := make([]byte, 256)
	n, err := p.conn.Read(buffer)
	p.proc.Check(err)
	if got, want := hex.EncodeToString(buffer[:n]), strings.Join(strings.Fields(want), ""); got != want {
		p.t.Fatalf("got the packet\n%s, want\n%s", got, want)
	}
}

// settle waits until all that was sent has been acted on, and checks that nothing answered it.
func (p peer) settle() {
	p.t.Helper()
	p.send(4, 1, 0)
	p.expect("00000004 00000000")
}

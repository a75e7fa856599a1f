package lmkclient

import (
	"bytes"
	"net"
	"path/filepath"
	"testing"
	"time"

	"github.com/initkit/initkit/internal/lmkwire"
	"github.com/initkit/initkit/internal/must"
)

var web, db = Process{PID: 10, UID: 1000, Score: 500}, Process{PID: 11, Score: -900}

func listen(t *testing.T, dir string) net.Listener {
	t.Helper()
	listener := must.Get(net.Listen("unixpacket", filepath.Join(dir, "lmkd")))
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

func expect(t *testing.T, conn net.Conn, command lmkwire.Command, words ...int32) {
	t.Helper()
	_ = conn.SetDeadline(time.Now().Add(time.Minute)) // It only turns a hang into a failure.
	got := make([]byte, 100)
	got = got[:must.Get(conn.Read(got))]
	if want := lmkwire.Packet(command, words...); !bytes.Equal(got, want) {
		t.Fatalf("got the packet %x, want %x", got, want)
	}
}

func TestOnlyChangesAreSent(t *testing.T) {
	dir := t.TempDir()
	listener, c := listen(t, dir), Start(t.Context(), dir)
	c.Update([]Process{web})
	conn := must.Get(listener.Accept())
	expect(t, conn, lmkwire.ProcPrio, 10, 1000, 500, 1, 1)
	c.Update([]Process{web})
	c.Update([]Process{web, db})
	expect(t, conn, lmkwire.ProcPrio, 11, 0, -900, 1, 1)

	samePID := web
	samePID.Started = time.Second
	c.Update([]Process{db, samePID})
	expect(t, conn, lmkwire.ProcRemove, 10)
	expect(t, conn, lmkwire.ProcPrio, 10, 1000, 500, 1, 1)
	c.Update(nil)
	expect(t, conn, lmkwire.ProcRemove, 11)
	expect(t, conn, lmkwire.ProcRemove, 10)
}

// The update that tells of a new lmkd may come before or after the end of the old connection is seen.
func TestEachNewLmkdIsToldEverything(t *testing.T) {
	dir := t.TempDir()
	c := Start(t.Context(), dir)
	c.Update([]Process{web, db})
	for range 200 {
		listener := listen(t, dir)
		c.Update([]Process{web, db})
		conn := must.Get(listener.Accept())
		expect(t, conn, lmkwire.ProcPrio, 10, 1000, 500, 1, 1)
		expect(t, conn, lmkwire.ProcPrio, 11, 0, -900, 1, 1)
		_, _ = listener.Close(), conn.Close()
	}
}

func TestAStuckLmkdHoldsUpNoUpdate(t *testing.T) {
	dir := t.TempDir()
	listener, c := listen(t, dir), Start(t.Context(), dir)
	var crowd []Process
	for started := range time.Duration(2000) { // Far more packets than a socket holds.
		crowd = append(crowd, Process{PID: 20, Started: started})
	}
	c.Update(crowd)
	conn := must.Get(listener.Accept())
	for range 100 {
		c.Update([]Process{db})
	}
	c.Update(append(crowd, web))
	for range crowd {
		expect(t, conn, lmkwire.ProcPrio, 20, 0, 0, 1, 1)
	}
	expect(t, conn, lmkwire.ProcPrio, 10, 1000, 500, 1, 1)
}

package gate

import (
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/must"
)

// dialAs connects from a thread that has become another user, and that ends.
func dialAs(uid uintptr, path string) (net.Conn, error) {
	var conn net.Conn
	result := make(chan error)
	go func() {
		runtime.LockOSThread()
		if _, _, errno := unix.RawSyscall(unix.SYS_SETUID, uid, 0, 0); errno != 0 {
			result <- errno
			return
		}
		var err error
		conn, err = net.Dial("unix", path)
		result <- err
	}()
	err := <-result
	return conn, err
}

func TestOneUsersConnectionsShutNobodyElseOut(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "s")
	listener := Limit(must.Get(net.Listen("unix", path)), 2, 10)
	listener.refusalTime = time.Millisecond
	defer listener.Close()
	must.Do(errors.Join(os.Chmod(filepath.Dir(dir), 0o755), os.Chmod(dir, 0o755), os.Chmod(path, 0o666)))
	var clients []net.Conn
	for _, uid := range []uintptr{9000, 9000, 9000, 9001} {
		conn, err := dialAs(uid, path)
		if err != nil {
			t.Skipf("cannot connect as another user: %v", err)
		}
		defer conn.Close()
		clients = append(clients, conn)
	}
	first, second, third, other := must.Get(listener.Admit()), must.Get(listener.Admit()), must.Get(listener.Admit()), must.Get(listener.Admit())
	if second.Refusal != nil || third.Refusal == nil || other.Refusal != nil || other.Caller.UID != 9001 {
		t.Fatalf("got %+v, %+v and %+v", second, third, other)
	}
	if _, err := clients[2].Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("the connection beyond the quota, which its server has not closed: %v", err)
	}
	must.Do(first.Close())
	defer must.Get(dialAs(9000, path)).Close()
	if again := must.Get(listener.Admit()); again.Caller.UID != 9000 || again.Refusal != nil {
		t.Errorf("admitted %v", again.Caller)
	}
}

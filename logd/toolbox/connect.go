package toolbox

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/logd/internal/settings"
	"github.com/initkit/initkit/proto/sysprop"
)

const (
	// patience is longer than a restart of logd takes.
	patience  = 10 * time.Second
	retryStep = 20 * time.Millisecond
)

var errNoAnswer = fmt.Errorf("logd did not answer within %v", patience)

// await repeats an attempt to reach logd for as long as logd is on its way.
func (t tools) await(attempt func() error) error {
	err := attempt()
	if err == nil {
		return nil
	}
	area, _ := sysprop.Open(t.root + sysprop.Dir) // Without properties, nothing will start it.
	for deadline := time.Now().Add(patience); err != nil && time.Now().Before(deadline); err = attempt() {
		if _, state := (settings.Settings{Area: area}).First("init.svc.logd"); state == "" || state == "stopped" {
			return fmt.Errorf(`logd is not running (%w); "initkit status logd" says why`, err)
		}
		time.Sleep(retryStep)
	}
	return err
}

func (t tools) exists(socket string) error {
	_, err := os.Stat(t.socket(socket))
	return err
}

// dial connects to one of logd's sockets.
func (t tools) dial(name string, kind int) (conn *os.File, err error) {
	err = t.await(func() error {
		fd, err := unix.Socket(unix.AF_UNIX, kind|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
		if err != nil {
			return err
		}
		if err := unix.Connect(fd, &unix.SockaddrUnix{Name: t.socket(name)}); err != nil {
			_ = unix.Close(fd)
			return &os.PathError{Op: "connect to", Path: t.socket(name), Err: err}
		}
		conn = os.NewFile(uintptr(fd), t.socket(name))
		return nil
	})
	return conn, err
}

// command returns the reply to a control command.
func (t tools) command(format string, args ...any) (reply string, err error) {
	conn, err := t.dial("logd", unix.SOCK_STREAM)
	if err != nil {
		return "", err
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(patience)) // A socket supports it.
	if _, err = fmt.Fprintf(conn, format+"\x00", args...); err == nil {
		reply, err = bufio.NewReader(conn).ReadString(0)
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return "", errNoAnswer
	}
	if err != nil {
		return "", fmt.Errorf("logd hung up: %w", err)
	}
	return strings.TrimSuffix(reply, "\x00"), nil
}

// session is one reading of the log, which outlasts restarts of logd.
type session struct {
	request string
	tail    int
	follow  bool
	// slow marks a dump that logd holds back on purpose.
	slow bool
	// each returns io.EOF when it wants no more.
	each func(entry.Entry) error
	// idle is called before each wait.
	idle func() error

	last uint64 // The sequence number of the last entry.
	// foreign is set once an entry has come without one, which shows that logd is Android's.
	foreign bool
}

var errHungUp = errors.New("logd hung up; it may have too many readers of this user")

func (t tools) read(s *session) error {
	// A logd that only ever hangs up at once is not merely restarting.
	for served := time.Now(); ; time.Sleep(retryStep) {
		conn, err := t.dial("logdr", unix.SOCK_SEQPACKET)
		if err != nil {
			return err
		}
		began, before := time.Now(), s.last
		err = s.read(conn)
		_ = conn.Close()
		if s.last != before || time.Since(began) > time.Second {
			served = time.Now()
		}
		switch {
		case errors.Is(err, io.EOF), errors.Is(err, errHungUp) && s.foreign && !s.follow:
			return nil
		case !errors.Is(err, errHungUp) || s.foreign || time.Since(served) > patience:
			return err
		}
	}
}

func (s *session) read(conn *os.File) error {
	request := fmt.Sprintf("%s after=%d", s.request, s.last)
	if s.tail > 0 && s.last == 0 {
		request += fmt.Sprintf(" tail=%d", s.tail)
	}
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	_, _ = conn.WriteString(request) // The read tells of a failure.
	timed := !s.follow && !s.slow
	for packet := make([]byte, entry.MaxPacket); ; {
		var n int
		var idleErr error
		if timed {
			_ = conn.SetReadDeadline(time.Now().Add(patience)) // A socket supports it.
		}
		if raw.Read(func(fd uintptr) bool {
			if n, err = unix.Read(int(fd), packet); !errors.Is(err, unix.EAGAIN) {
				return true
			}
			_ = conn.SetReadDeadline(time.Time{}) // The time that the output takes is not logd's.
			idleErr = s.idle()
			if timed {
				_ = conn.SetReadDeadline(time.Now().Add(patience))
			}
			return idleErr != nil
		}) != nil {
			return errNoAnswer
		}
		if idleErr != nil {
			return idleErr
		}
		if n <= 0 {
			return errHungUp
		}
		if err := s.take(string(packet[:n])); err != nil {
			return err
		}
	}
}

func (s *session) take(packet string) error {
	e, err := entry.ParsePacket(packet)
	s.foreign = len(packet)-len(e.Payload) != entry.NumberedHeader
	switch {
	case err != nil:
		return err
	case s.foreign || e.Sequence != 0:
		s.last = e.Sequence
		return s.each(e)
	case e.Payload != "":
		return errors.New(e.Payload)
	default:
		return io.EOF
	}
}

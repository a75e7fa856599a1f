package console

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/layout"
)

// Shared is a FIFO that carries the messages of PID 1, propd and supervisord to
// the log, as lines of the form "PID NANOSECONDS NAME <LEVEL>TEXT". PID 1 makes it if the
// device has logd, and keeps it open, so a line waits there until supervisord reads it.
const Shared = layout.StateDir + "/messages"

const (
	// sharedSize is the FIFO's capacity. The kernel gives it memory only as it fills.
	sharedSize = 512 << 10
	// AtomicWrite is the most that a write to a pipe keeps in one piece.
	AtomicWrite = 4096
)

// Share copies each later message into the FIFO at path, if there is one.
func (l *Log) Share(path string) {
	// As its own reader it gets no SIGPIPE. It is no os.File, whose writes would wait.
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return
	}
	_, _ = unix.FcntlInt(uintptr(fd), unix.F_SETPIPE_SZ, sharedSize) // The default size serves too.
	l.mu.Lock()
	defer l.mu.Unlock()
	l.shared = &shared{fd: fd}
}

type shared struct{ fd, dropped int }

func (s *shared) send(name string, level Level, text string) {
	if s.dropped > 0 && s.write(name, Warning.mark()+strconv.Itoa(s.dropped)+" messages were dropped on their way to the log") {
		s.dropped = 0
	}
	if !s.write(name, level.mark()+text) {
		s.dropped++
	}
}

func (s *shared) write(name, text string) bool {
	line := fmt.Sprintf("%d %d %s %s", os.Getpid(), time.Now().UnixNano(), name, text)
	line = strings.ToValidUTF8(line[:min(len(line), AtomicWrite-1)], "")
	_, err := unix.Write(s.fd, []byte(line+"\n"))
	return err == nil
}

// SharedLine is a message that was read from [Shared]. Its text is for [CutLevel].
type SharedLine struct {
	PID        int32
	Time       time.Time
	Name, Text string
}

// ParseShared reads one line of [Shared], without its newline.
func ParseShared(line string) (SharedLine, bool) {
	fields := strings.SplitN(line, " ", 4)
	if len(fields) < 4 {
		return SharedLine{}, false
	}
	pid, pidErr := strconv.ParseInt(fields[0], 10, 32)
	nanoseconds, timeErr := strconv.ParseInt(fields[1], 10, 64)
	return SharedLine{int32(pid), time.Unix(0, nanoseconds), fields[2], fields[3]}, pidErr == nil && timeErr == nil
}

// Package input brings entries into the store: from Android's socket, from syslog,
// from supervisord and from the kernel.
//
// Each input saves a mark with its entries before it lets go of what they came
// from. So a logd that is killed at any point neither loses nor repeats one.
package input

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"os"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/sockets"
	"github.com/initkit/initkit/logd/internal/access"
	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/logd/internal/settings"
	"github.com/initkit/initkit/logd/internal/store"
)

const (
	// logdUser is how Android's programs say that they are not to be logged.
	logdUser ids.UID = 1036
	// maxDatagram is where a datagram is cut.
	maxDatagram = 64 << 10
	// maxQueued is more than a socket holds, so that a flood cannot hold up Sync.
	maxQueued = 1024
)

// Datagram is one message from a socket, and what the kernel says of it.
type Datagram struct {
	Data []byte
	PID  int32
	UID  ids.UID
	GID  ids.GID
	Sent time.Time
}

// Parser turns a datagram into entries, or none.
type Parser func(Datagram) []entry.Entry

// Android parses what is written to logdw.
func Android(set settings.Settings) Parser {
	return func(d Datagram) []entry.Entry {
		e, ok := entry.ParseWritten(d.Data)
		if !ok || d.UID == logdUser {
			return nil
		}
		if e.Buffer == entry.Security && (!access.Of(d.UID, d.GID).Privileged || !set.Bool("persist.logd.security", false)) {
			return nil
		}
		e.PID, e.UID = d.PID, d.UID
		return []entry.Entry{e}
	}
}

// Socket reads one datagram socket.
type Socket struct {
	file     *os.File
	mark     store.Mark
	parse    Parser
	store    *store.Store
	settings settings.Settings

	mu            sync.Mutex
	data, control []byte
	resumed       bool
}

// Listen takes the socket that logd was handed, or else binds it in dir.
func Listen(dir string, spec sockets.Spec, parse Parser, to *store.Store, set settings.Settings) (*Socket, error) {
	handed, err := sockets.Take(dir, spec)
	if err != nil {
		return nil, err
	}
	defer handed.Close()
	fd, err := unix.FcntlInt(handed.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err == nil {
		err = errors.Join(unix.SetNonblock(fd, true),
			unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_PASSCRED, 1), unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1))
	}
	if err != nil {
		return nil, fmt.Errorf("set up the socket %s: %w", spec.Name, err)
	}
	return &Socket{
		file: os.NewFile(uintptr(fd), spec.Name), mark: store.Mark(spec.Name), parse: parse, store: to, settings: set,
		data: make([]byte, maxDatagram),
		// With room for these two alone, no descriptor that a writer sends is taken in.
		control: make([]byte, unix.CmsgSpace(int(unsafe.Sizeof(unix.Timespec{})))+unix.CmsgSpace(unix.SizeofUcred)),
	}, nil
}

// Run reads until ctx ends.
func (s *Socket) Run(ctx context.Context) error { return follow(ctx, s.file, s.takeOne) }

// Sync takes in what has been sent so far.
func (s *Socket) Sync(context.Context) { catchUp(s.file, s.takeOne) }

// follow calls take until it finds nothing, each time that the file becomes readable.
func follow(ctx context.Context, file *os.File, take func(fd int) bool) error {
	defer context.AfterFunc(ctx, func() { _ = file.Close() })()
	raw, err := file.SyscallConn()
	if err == nil {
		err = raw.Read(func(fd uintptr) bool {
			for ctx.Err() == nil && take(int(fd)) {
				continue
			}
			return false
		})
	}
	if ctx.Err() != nil {
		return nil
	}
	return fmt.Errorf("read %s: %w", file.Name(), err)
}

func catchUp(file *os.File, take func(fd int) bool) {
	if raw, err := file.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { // It fails only once logd is ending.
			for i := 0; i < maxQueued && take(int(fd)); i++ {
				continue
			}
		})
	}
}

// takeOne stores the first datagram before it removes it, and reports whether there was one.
func (s *Socket) takeOne(fd int) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	found := s.storeFirst(fd)
	if found {
		_, _ = unix.Read(fd, s.data[:1]) // It cannot fail where the peek did not.
	}
	return found
}

func (s *Socket) storeFirst(fd int) bool {
	n, controlSize, _, _, err := unix.Recvmsg(fd, s.data, s.control, unix.MSG_PEEK)
	if err != nil {
		return false
	}
	// The kernel's time is in the control data, so two datagrams that say the same still differ.
	hash := fnv.New64a()
	_, _ = hash.Write(s.control[:controlSize])
	_, _ = hash.Write(s.data[:n])
	if d, ok := datagram(s.data[:n], s.control[:controlSize]); ok && (s.resumed || hash.Sum64() != s.store.Mark(s.mark)) {
		if entries := s.parse(d); len(entries) > 0 && (entries[0].Dropped() > 0 || s.settings.Loggable(entries[0].Text())) {
			s.store.Add(store.Update{Entries: entries, Mark: s.mark, Value: hash.Sum64(), Dropped: entries[0].Dropped()})
		}
	}
	s.resumed = true
	return true
}

// datagram reports false if the kernel has not named the sender.
func datagram(data, control []byte) (d Datagram, ok bool) {
	d.Data = data
	messages, _ := unix.ParseSocketControlMessage(control) // The kernel wrote them.
	for _, m := range messages {
		if m.Header.Type == unix.SCM_TIMESTAMPNS {
			d.Sent = time.Unix((*unix.Timespec)(unsafe.Pointer(&m.Data[0])).Unix())
		} else if sender, err := unix.ParseUnixCredentials(&m); err == nil {
			d.PID, d.UID, d.GID, ok = sender.Pid, ids.UID(sender.Uid), ids.GID(sender.Gid), true
		}
	}
	return d, ok
}

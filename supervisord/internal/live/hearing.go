package live

import (
	"bytes"
	"fmt"
	"os"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/supervisord/internal/core"
)

// What a service says is only looked at during a turn, and taken out of its
// socket or pipe after the commit. So a successor hears it if this process has not.

// maxNotification is the size that sd_notify's senders keep to.
const maxNotification = 4096

// hearing is the descriptors that are watched for one service.
type hearing struct {
	core.Watch
	fds []int
}

// followServices has the loop attend to them, for a turn at a time.
func (l *Loop) followServices() {
	for l.poller.Wait() == nil {
		done := make(chan struct{})
		l.inbox <- func() {
			l.poller.Dispatch()
			l.afterCommit(func() { close(done) })
		}
		<-done
	}
}

// rewatch runs after a commit, ahead of the effects that replace the files.
func (l *Loop) rewatch(watches []core.Watch) {
	for _, w := range watches {
		old := l.hearings[w.Service]
		if old != nil && old.Watch == w {
			continue
		}
		if old != nil {
			l.forget(old, old.fds...)
			delete(l.hearings, w.Service)
		}
		h := &hearing{Watch: w}
		if w.Listening {
			for _, socket := range l.launcher.KeptSockets(w.Service) {
				l.hear(h, socket, func(*hearing, int) { l.machine.Demand(w.Service) })
			}
		} else if w.PID != 0 {
			l.hear(h, l.launcher.NotifySocket(w.Service), l.readNotification)
			l.hear(h, l.launcher.ReadyPipe(w.Service), l.readReadyPipe)
		}
		if len(h.fds) > 0 {
			l.hearings[w.Service] = h
		}
	}
}

func (l *Loop) hear(h *hearing, file *os.File, handle func(h *hearing, fd int)) {
	if file == nil {
		return
	}
	fd, err := l.poller.Watch(file, func(fd int) { handle(h, fd) })
	if err != nil {
		l.machine.Notice(core.LevelError, rc.Position{}, fmt.Sprintf("cannot listen for service %s: %v", h.Service, err))
		return
	}
	h.fds = append(h.fds, fd)
}

func (l *Loop) forget(h *hearing, fds ...int) {
	for _, fd := range fds {
		l.poller.Forget(fd)
	}
	h.fds = slices.DeleteFunc(slices.Clone(h.fds), func(fd int) bool { return slices.Contains(fds, fd) })
}

func (l *Loop) readNotification(h *hearing, fd int) {
	// There is room for the credentials alone, so the kernel closes any descriptor that was sent.
	message, control := make([]byte, maxNotification), make([]byte, unix.CmsgLen(unix.SizeofUcred))
	n, _, _, _, err := unix.Recvmsg(fd, message, control, unix.MSG_PEEK|unix.MSG_DONTWAIT)
	if err != nil {
		return
	}
	l.afterCommit(func() { _, _, _ = unix.Recvfrom(fd, nil, unix.MSG_DONTWAIT) })
	if headers, _ := unix.ParseSocketControlMessage(control); len(headers) > 0 {
		if sender, err := unix.ParseUnixCredentials(&headers[0]); err == nil && h.admits(sender) {
			l.machine.Notified(h.PID, string(message[:n]))
		}
	}
}

// admits goes by the user too, since a sender such as systemd-notify may be gone by now.
func (h *hearing) admits(sender *unix.Ucred) bool {
	if uid := ids.UID(sender.Uid); uid == ids.Root || uid == h.User || sender.Pid == int32(h.PID) {
		return true
	}
	group, err := unix.Getpgid(int(sender.Pid))
	return err == nil && sender.Pid != 0 && group == int(h.PID)
}

func (l *Loop) readReadyPipe(h *hearing, fd int) {
	text, ok := peek(fd)
	if !ok { // With no descriptors to spare, it is better heard once than not at all.
		text = make([]byte, maxNotification)
		n, _ := unix.Read(fd, text) // The poller has seen something there, or the end.
		text = text[:max(n, 0)]
	}
	if bytes.Contains(text, []byte("\n")) {
		l.machine.Notified(h.PID, "READY=1")
	}
	l.afterCommit(func() {
		if len(text) == 0 {
			l.forget(h, fd) // It has closed its end.
		} else if ok {
			_, _ = unix.Read(fd, text) // It is there.
		}
	})
}

// peek returns the start of what is in a pipe, and leaves it there.
func peek(pipe int) (text []byte, ok bool) {
	var scratch [2]int
	if unix.Pipe2(scratch[:], unix.O_CLOEXEC|unix.O_NONBLOCK) != nil {
		return nil, false
	}
	defer unix.Close(scratch[0])
	defer unix.Close(scratch[1])
	text = make([]byte, maxNotification)
	_, _ = unix.Tee(pipe, scratch[1], len(text), unix.SPLICE_F_NONBLOCK) // Then there is nothing to read.
	n, _ := unix.Read(scratch[0], text)
	return text[:max(n, 0)], true
}

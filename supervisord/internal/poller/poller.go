// Package poller tells which of many descriptors can be read, with one goroutine
// for them all. Go's own poller would make them non-blocking, also for the
// services that share them.
package poller

import (
	"os"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/sockets"
)

// Poller watches files. One goroutine may call Wait, and one other the rest.
type Poller struct {
	epoll    int
	waiter   *os.File
	handlers map[int32]func()
}

// New returns a poller that watches nothing.
func New() (*Poller, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err == nil {
		err = unix.SetNonblock(epoll, true)
	}
	if err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	return &Poller{epoll, os.NewFile(uintptr(epoll), "epoll"), map[int32]func(){}}, nil
}

// Watch has Dispatch call handle for as long as the file can be read. The
// descriptor that it returns is a copy, and is valid until Forget.
func (p *Poller) Watch(file *os.File, handle func(fd int)) (fd int, err error) {
	if fd, err = sockets.Dup(file, 0); err != nil {
		return 0, err
	}
	if err := unix.EpollCtl(p.epoll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)}); err != nil {
		_ = unix.Close(fd)
		return 0, os.NewSyscallError("epoll_ctl", err)
	}
	p.handlers[int32(fd)] = func() { handle(fd) }
	return fd, nil
}

// Forget ends a watch.
func (p *Poller) Forget(fd int) {
	delete(p.handlers, int32(fd))
	_, _ = unix.EpollCtl(p.epoll, unix.EPOLL_CTL_DEL, fd, nil), unix.Close(fd) // Watch made both valid.
}

// Wait returns once Dispatch has something to do.
func (p *Poller) Wait() error {
	raw, err := p.waiter.SyscallConn()
	if err != nil {
		return err
	}
	return raw.Read(func(fd uintptr) bool {
		ready, _ := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, 0)
		return ready != 0
	})
}

// Dispatch calls the handlers of some files that can be read. They take turns.
func (p *Poller) Dispatch() {
	var events [64]unix.EpollEvent
	n, _ := unix.EpollWait(p.epoll, events[:], 0) // After an interruption, Wait returns at once.
	for _, event := range events[:max(n, 0)] {
		if handle := p.handlers[event.Fd]; handle != nil {
			handle()
		}
	}
}

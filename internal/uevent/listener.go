package uevent

import (
	"errors"
	"fmt"
	"syscall"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

const (
	// kernelGroup is where the kernel sends. udev repeats its events to group 2.
	kernelGroup = 1
	// maxMessage holds the kernel's 2,048 bytes of variables after the longest path.
	maxMessage = 8192
)

// ErrOverflow means that events were lost. The listener still works. The error
// comes after all that was queued before the loss, so a caller that reads sysfs
// again at that point misses nothing.
var ErrOverflow = errors.New("the kernel dropped uevents because the socket's buffer was full")

// Listener is a socket for uevents. Only one goroutine at a time may receive;
// any may call Wait and Close.
type Listener struct {
	conn *netlink.Conn
	// raw is used for reading, since a uevent has no netlink header.
	raw    syscall.RawConn
	buffer []byte
	lost   bool
}

// Listen opens a socket that queues bufferSize bytes, or the system's default
// for 0. Without CAP_NET_ADMIN, the size is cut to net.core.rmem_max.
func Listen(bufferSize int) (*Listener, error) {
	conn, err := netlink.Dial(unix.NETLINK_KOBJECT_UEVENT, &netlink.Config{Groups: kernelGroup})
	if err != nil {
		return nil, fmt.Errorf("listen for uevents: %w", err)
	}
	raw, err := conn.SyscallConn()
	if err == nil && bufferSize > 0 {
		err = conn.SetReadBuffer(bufferSize)
	}
	if err != nil {
		return nil, fmt.Errorf("listen for uevents: %w", errors.Join(err, conn.Close()))
	}
	return &Listener{conn: conn, raw: raw, buffer: make([]byte, maxMessage)}, nil
}

// Receive waits for the kernel's next event. Any error but [ErrOverflow] is final.
func (l *Listener) Receive() (Event, error) {
	for {
		if event, ok, err := l.TryReceive(); ok || err != nil {
			return event, err
		}
		if err := l.Wait(); err != nil {
			return Event{}, err
		}
	}
}

// Wait returns once the socket has something to read, or is closed.
func (l *Listener) Wait() error {
	return l.raw.Read(func(fd uintptr) bool {
		ready, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, 0)
		return ready > 0 || err != nil
	})
}

// TryReceive is Receive without the waiting: ok is false if nothing is queued.
func (l *Listener) TryReceive() (event Event, ok bool, err error) {
	for {
		var size int
		var from unix.Sockaddr
		if closed := l.raw.Control(func(fd uintptr) {
			size, from, err = unix.Recvfrom(int(fd), l.buffer, unix.MSG_DONTWAIT|unix.MSG_TRUNC)
		}); closed != nil {
			return Event{}, false, closed
		}
		switch {
		case errors.Is(err, unix.EAGAIN) && l.lost:
			l.lost = false
			return Event{}, false, ErrOverflow
		case errors.Is(err, unix.EAGAIN):
			return Event{}, false, nil
		case errors.Is(err, unix.ENOBUFS):
			// The kernel goes on dropping, without another word, until the queue is empty.
			l.lost = true
		case err != nil:
			return Event{}, false, fmt.Errorf("receive a uevent: %w", err)
		case !fromKernel(from):
		case size > len(l.buffer):
			l.lost = true
		default:
			if event, ok = Parse(string(l.buffer[:size])); ok {
				return event, true, nil
			}
		}
	}
}

// fromKernel relies on port 0, which no process can bind.
func fromKernel(from unix.Sockaddr) bool {
	sender, ok := from.(*unix.SockaddrNetlink)
	return ok && sender.Pid == 0 && sender.Groups != 0
}

// Close ends the listener, and any call that is waiting.
func (l *Listener) Close() error { return l.conn.Close() }

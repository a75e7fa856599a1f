package capture

import (
	"errors"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/logrelay"
	"github.com/initkit/initkit/internal/proc"
)

const (
	// lineTime is how long the start of a line waits for more.
	lineTime = 2 * time.Second
	// stdioBuffer divides the size of the blocks in which C and Python write to a pipe, with no regard for lines.
	stdioBuffer = 4096
	// awayTime is how long logd may be away before output goes to the console as
	// well. It is more than a restart takes.
	awayTime = 10 * time.Second
)

// watch adds a stream to those that are read. The caller holds mu.
func (c *Capture) watch(s *stream) {
	raw, err := s.file.SyscallConn()
	if err == nil {
		err = raw.Control(func(fd uintptr) { s.fd = int32(fd) })
	}
	if err == nil {
		err = unix.EpollCtl(c.epollFD, unix.EPOLL_CTL_ADD, int(s.fd), &unix.EpollEvent{Events: unix.EPOLLIN, Fd: s.fd})
	}
	if err != nil {
		c.config.Log.Printf("cannot collect the output of %s: %v", s.source.Tag, err)
	}
	c.streams[s.fd] = s
	c.awaitEnd(s)
}

func (c *Capture) pump() {
	raw, err := c.epoll.SyscallConn()
	if err == nil {
		err = raw.Read(func(uintptr) bool {
			for c.round() {
				continue // Go is told only of what comes after the set has been found empty.
			}
			return false
		})
	}
	c.config.Log.Printf("cannot collect the services' output: %v", err)
}

// round reads once from each pipe that is ready, and reports whether any was.
func (c *Capture) round() bool {
	c.reading.Lock()
	defer c.reading.Unlock()
	c.mu.Lock()
	c.events = slices.Grow(c.events[:0], len(c.streams))[:len(c.streams)]
	c.mu.Unlock()
	n, err := unix.EpollWait(c.epollFD, c.events, 0)
	for _, event := range c.events[:max(n, 0)] {
		// With no writer left, there is only so much to read.
		for more := true; more; {
			more = c.take(event.Fd) && event.Events&unix.EPOLLHUP != 0
		}
	}
	return n > 0 || errors.Is(err, unix.EINTR)
}

// take reads once from a stream, and reports whether it got anything.
func (c *Capture) take(fd int32) bool {
	c.mu.Lock()
	s, stamp := c.streams[fd], c.nextStamp()
	c.mu.Unlock()
	defer c.stage.clear()
	got, err := c.stage.read(s, stamp)
	if err != nil {
		c.end(s)
	} else if got.data != "" {
		c.deliver(s, got)
	}
	return got.data != ""
}

// deliver writes to the console first: after a kill it may repeat a read, and loses none.
func (c *Capture) deliver(s *stream, got reading) {
	var unshown lineBuffer
	if s.name != messagesName && c.config.Mirror() { // The messages' writers have shown them.
		unshown = s.unshown
		c.show(s, unshown.add(got.data, maxShownLine))
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	s.unshown = unshown
	c.queue(s, s.feed(got.data))
	s.save(&c.batch)
	c.staged = got.stamp
	c.saveStaged(&c.batch)
	c.commit()
	if len(got.data)%stdioBuffer == 0 {
		s.stopWaiting() // The rest of the line is in the writer's next buffer, however long that takes to fill.
	} else {
		c.awaitEnd(s)
	}
}

// show copies whole lines to the console, and waits for it. The caller holds reading, and not mu.
func (c *Capture) show(s *stream, lines string) {
	if s.source.Daemon {
		c.mirror.write(os.Stderr, console.WithoutLevels(lines))
	} else {
		c.mirror.write(c.config.Console, lines)
	}
}

// finishLine passes on a stream's unfinished line. The caller holds reading, and not mu.
func (c *Capture) finishLine(s *stream) {
	unshown := s.unshown
	c.show(s, unshown.finish())

	c.mu.Lock()
	defer c.mu.Unlock()
	s.stopWaiting()
	s.unshown = unshown
	c.queue(s, s.finish())
	s.save(&c.batch)
}

func (c *Capture) end(s *stream) {
	c.finishLine(s)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.batch.Delete(s.key())
	delete(c.streams, s.fd)
	c.commit()
	// PID 1's copy would keep it in the set.
	_ = unix.EpollCtl(c.epollFD, unix.EPOLL_CTL_DEL, int(s.fd), nil)
	c.config.Held.Drop(s.name)
}

func (s *stream) stopWaiting() {
	if s.overdue != nil {
		s.overdue.Stop()
		s.overdue = nil
	}
}

// awaitEnd passes on a stream's unfinished line if nothing is added to it in time. The caller holds mu.
func (c *Capture) awaitEnd(s *stream) {
	s.stopWaiting()
	if s.partial == "" || s.name == messagesName {
		return
	}
	var timer *time.Timer
	timer = time.AfterFunc(lineTime, func() {
		c.round() // The rest may be waiting behind a slow console.
		c.reading.Lock()
		defer c.reading.Unlock()
		c.mu.Lock()
		isDue := s.overdue == timer
		c.mu.Unlock()
		if isDue {
			c.finishLine(s)
			c.change(func() {})
		}
	})
	s.overdue = timer
}

// queue adds whole lines to the backlog, and to what the console gets without being waited for.
func (c *Capture) queue(s *stream, lines string) {
	add := func(when time.Time, pid proc.PID, source logrelay.Source, text string) {
		c.backlog.add(logrelay.Message{Kind: logrelay.Lines, Number: c.nextStamp(), Time: when, PID: pid, Source: source, Text: text}, &c.batch)
	}
	if s.name != messagesName {
		switch {
		case c.config.Mirror(): // They have been shown.
		case s.source.Daemon:
			c.messages.add(console.WithoutLevels(lines))
		case c.relay == nil && proc.Now()-c.away > awayTime:
			c.output.add(lines)
		}
		for text := range texts(lines) {
			add(time.Now(), s.pid, s.source, text)
		}
		return
	}
	for line := range strings.Lines(lines) {
		if m, ok := console.ParseShared(line[:len(line)-1]); ok && len(m.Name) <= logrelay.MaxTag {
			add(m.Time, proc.PID(m.PID), logrelay.Source{Tag: strings.Clone(m.Name), Daemon: true}, m.Text)
		}
	}
}

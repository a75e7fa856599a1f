package host

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"os"
	"os/signal"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"github.com/initkit/initkit/deploy/internal/guest"
)

// stdio relays between this process's standard streams and the command's.
type stdio struct {
	streams [3]guest.Stream
	cooked  atomic.Pointer[term.State]
	outputs sync.WaitGroup
}

func newStdio() *stdio {
	s := &stdio{streams: [3]guest.Stream{guest.Pipe, guest.Pipe, guest.Pipe}}
	if inForeground() && term.IsTerminal(1) {
		s.streams[0], s.streams[1] = guest.Terminal, guest.Terminal
	}
	out, outErr := os.Stdout.Stat()
	errs, errsErr := os.Stderr.Stat()
	if outErr == nil && errsErr == nil && os.SameFile(out, errs) {
		s.streams[2] = guest.AsStdout
	}
	return s
}

// inForeground reports whether stdin is a terminal that this process may use.
func inForeground() bool {
	group, err := unix.IoctlGetUint32(0, unix.TIOCGPGRP)
	return err == nil && int(group) == unix.Getpgrp()
}

func (s *stdio) window() unix.Winsize {
	if size, err := unix.IoctlGetWinsize(1, unix.TIOCGWINSZ); err == nil {
		return *size
	}
	return unix.Winsize{}
}

// connect starts to relay, given the ends that the guest sent.
func (s *stdio) connect(ends []io.ReadWriteCloser) {
	// In the background, a read of the terminal is then an end of input, and stops nothing.
	signal.Ignore(unix.SIGTTIN)
	terminal := len(ends) > 0 && s.streams[0] == guest.Terminal
	if terminal {
		ends = append(ends[:1:1], ends...)
		if cooked, err := term.MakeRaw(0); err == nil {
			s.cooked.Store(cooked)
		}
	}
	for fd, end := range ends {
		switch fd {
		case 0:
			go func() {
				guest.Pump(end, os.Stdin)
				if !terminal {
					_ = end.Close() // The command sees the end of its input.
				}
			}()
		case 1:
			s.relay(os.Stdout, end)
		default:
			s.relay(os.Stderr, end)
		}
	}
}

// relay closes from when to fails, so that the command gets the SIGPIPE that it would have got.
func (s *stdio) relay(to io.Writer, from io.ReadCloser) {
	s.outputs.Go(func() {
		guest.Pump(to, from)
		_ = from.Close()
	})
}

// relayConsole sends the output of the daemons and services to stderr. It goes
// by whole lines, so that the command's own messages land between them.
func (s *stdio) relayConsole(console io.ReadCloser) {
	const longestLine = 256 << 10
	s.outputs.Go(func() {
		defer console.Close()
		lines := bufio.NewReaderSize(console, longestLine)
		for {
			line, err := lines.ReadSlice('\n')
			s.writeConsole(line)
			if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
				return
			}
		}
	})
}

func (s *stdio) writeConsole(line []byte) {
	if s.cooked.Load() != nil && s.streams[2] == guest.AsStdout {
		line = bytes.ReplaceAll(line, []byte("\n"), []byte("\r\n"))
	}
	_, _ = os.Stderr.Write(line) // No service should die of the caller's stderr.
}

// finish waits for the last output, and gives the terminal back as it was.
func (s *stdio) finish() {
	s.outputs.Wait()
	if cooked := s.cooked.Load(); cooked != nil {
		_ = term.Restore(0, cooked) // It fails only if the terminal has gone.
	}
}

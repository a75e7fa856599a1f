package sandbox

import (
	"bytes"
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
	streams  [3]guest.Stream
	terminal *os.File // The master of the command's terminal, if it has one.
	cooked   atomic.Pointer[term.State]
	outputs  sync.WaitGroup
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

func (s *stdio) resize() {
	if size := s.window(); s.terminal != nil {
		_ = unix.IoctlSetWinsize(int(s.terminal.Fd()), unix.TIOCSWINSZ, &size) // The command may have ended.
	}
}

// connect starts to relay, given the ends that the guest sent.
func (s *stdio) connect(ends []*os.File) {
	// In the background, a read of the terminal is then an end of input, and stops nothing.
	signal.Ignore(unix.SIGTTIN)
	if len(ends) > 0 && s.streams[0] == guest.Terminal {
		s.terminal = ends[0]
		ends = append([]*os.File{s.terminal}, ends...)
		if cooked, err := term.MakeRaw(0); err == nil {
			s.cooked.Store(cooked)
		}
	}
	for fd, end := range ends {
		switch fd {
		case 0:
			go func() {
				pump(end, os.Stdin)
				if end != s.terminal {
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
func (s *stdio) relay(to io.Writer, from *os.File) {
	s.outputs.Go(func() {
		pump(to, from)
		_ = from.Close()
	})
}

// pump copies until either side ends. It hides the files from io.Copy, whose
// splice would hold a pipe's lock while it waits.
func pump(to io.Writer, from io.Reader) {
	_, _ = io.Copy(struct{ io.Writer }{to}, struct{ io.Reader }{from})
}

// relayConsole sends the output of the daemons and services to stderr.
func (s *stdio) relayConsole(console *os.File) { s.relay(consoleWriter{s}, console) }

type consoleWriter struct{ *stdio }

// Write never fails, since no service should die of the caller's stderr.
func (w consoleWriter) Write(data []byte) (int, error) {
	out := data
	if w.cooked.Load() != nil && w.streams[2] == guest.AsStdout {
		out = bytes.ReplaceAll(data, []byte("\n"), []byte("\r\n"))
	}
	_, _ = os.Stderr.Write(out)
	return len(data), nil
}

// finish waits for the last output, and gives the terminal back as it was.
func (s *stdio) finish() {
	s.outputs.Wait()
	if cooked := s.cooked.Load(); cooked != nil {
		_ = term.Restore(0, cooked) // It fails only if the terminal has gone.
	}
}

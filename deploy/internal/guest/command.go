package guest

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"syscall"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
)

// streams holds both ends of the command's standard streams.
type streams struct {
	command [3]*os.File
	host    []*os.File
	// terminal is the command's, if it has one.
	terminal *os.File
}

func openStreams(job Job) (s streams, err error) {
	for fd, kind := range job.Streams {
		var hostEnd *os.File
		switch {
		case kind == AsStdout:
			s.command[fd] = s.command[1]
			continue
		case kind == Terminal && s.terminal != nil:
			s.command[fd] = s.terminal
			continue
		case kind == Terminal:
			if hostEnd, s.terminal, err = pty.Open(); err == nil {
				s.command[fd] = s.terminal
				err = s.resize(&job.Window)
			}
		case fd == 0:
			s.command[fd], hostEnd, err = os.Pipe()
		default:
			hostEnd, s.command[fd], err = os.Pipe()
		}
		if err != nil {
			return s, fmt.Errorf("open the command's streams: %w", err)
		}
		s.host = append(s.host, hostEnd)
	}
	return s, nil
}

func (s streams) resize(window *unix.Winsize) error {
	raw, err := s.terminal.SyscallConn()
	if err != nil {
		return err
	}
	controlErr := raw.Control(func(fd uintptr) { err = unix.IoctlSetWinsize(int(fd), unix.TIOCSWINSZ, window) })
	return errors.Join(controlErr, err)
}

// closeAllButTerminal leaves the ends to those who were given them.
func (s streams) closeAllButTerminal() {
	for _, file := range append(s.host, s.command[:]...) {
		if file != s.terminal {
			_ = file.Close() // Some are there twice.
		}
	}
}

func shell() []string {
	if _, err := exec.LookPath("bash"); err == nil {
		return []string{"bash", "--norc"}
	}
	return []string{"sh"}
}

func runCommand(job Job, host Link, requests <-chan Message) *Outcome {
	s, err := openStreams(job)
	if err == nil {
		err = host.Send(Message{Started: true}, s.host...)
	}
	if err != nil {
		return &Outcome{StatusFailed, err.Error()}
	}
	defer s.terminal.Close()
	cmd, failure := start(job, s)
	s.closeAllButTerminal()
	if failure != nil {
		return failure
	}
	go func() {
		for m := range requests {
			if m.Window != nil {
				_ = s.resize(m.Window) // It may have no terminal, or have just ended.
				continue
			}
			sig := m.Signal
			// A shell at its prompt ignores SIGTERM.
			if sig == deviceEnding || sig == unix.SIGTERM && len(job.Command) == 0 {
				sig = unix.SIGHUP
			}
			_ = unix.Kill(-cmd.Process.Pid, sig) // It may have just ended.
		}
	}()
	if err := cmd.Wait(); cmd.ProcessState == nil {
		return &Outcome{StatusFailed, err.Error()}
	}
	if wait, ok := cmd.ProcessState.Sys().(syscall.WaitStatus); ok && wait.Signaled() {
		return &Outcome{Status: statusSignalled + int(wait.Signal())}
	}
	return &Outcome{Status: cmd.ProcessState.ExitCode()}
}

func start(job Job, s streams) (*exec.Cmd, *Outcome) {
	var argv []string
	for _, arg := range job.Command {
		argv = append(argv, string(arg))
	}
	env := append(os.Environ(), job.Env...)
	if argv == nil {
		argv, env = shell(), append(env, "PS1=device:$PWD # ", "HISTFILE=")
		if welcome, err := os.ReadFile("/etc/motd"); err == nil {
			_, _ = s.command[2].Write(welcome) // The shell is of use without it.
		}
	}
	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Env = env
	cmd.Stdin, cmd.Stdout, cmd.Stderr = s.command[0], s.command[1], s.command[2]
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: job.Streams[0] == Terminal}
	switch err := cmd.Start(); {
	case err == nil:
		return cmd, nil
	case errors.Is(err, exec.ErrNotFound) || errors.Is(err, fs.ErrNotExist):
		return nil, &Outcome{statusNotFound, argv[0] + ": not found on the device; add it with --overlay"}
	default:
		return nil, &Outcome{statusCannotExecute, fmt.Sprintf("cannot run %s: %v", argv[0], errors.Unwrap(err))}
	}
}

package toolbox

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/proto/devicelog"
)

const logwrapperUsage = `usage: logwrapper PROGRAM [ARG...]

Runs the program, and logs each line of its stdout and stderr with its name as
the tag. The exit status is the program's, or 128 plus the signal that killed it.
`

// notRun is the shell's status for a program that cannot be started.
const notRun = 127

func (t tools) logwrapper(args []string) int {
	flags := newFlags("logwrapper")
	flags.SetInterspersed(false)
	for letter, name := range map[string]string{"a": "abbreviated", "d": "segfault", "k": "kernel"} {
		flags.BoolP(name, letter, false, "")
		_ = flags.MarkHidden(name) // Android's flags are accepted, and change nothing.
	}
	err := flags.Parse(args)
	if err == nil && flags.NArg() == 0 {
		err = errors.New("name a program to run")
	}
	if err != nil {
		return t.finish(flags, logwrapperUsage, err)
	}
	name := filepath.Base(flags.Arg(0))
	writer := t.writer(entry.Main, name)
	defer writer.Close()
	status, err := t.wrap(exec.Command(flags.Arg(0), flags.Args()[1:]...), writer)
	t.finish(flags, logwrapperUsage, err)
	// There is nowhere else to tell of a failure to log these.
	switch {
	case status == nil:
		_ = writer.Log(devicelog.Error, err.Error())
		return notRun
	case status.Signaled():
		_ = writer.Log(devicelog.Warn, fmt.Sprintf("%s terminated by signal %d", name, status.Signal()))
		return 128 + int(status.Signal())
	case status.ExitStatus() != 0:
		_ = writer.Log(devicelog.Warn, fmt.Sprintf("%s terminated by exit(%d)", name, status.ExitStatus()))
	}
	return status.ExitStatus()
}

// wrap returns no status if the program did not start.
func (t tools) wrap(cmd *exec.Cmd, writer *devicelog.Writer) (*syscall.WaitStatus, error) {
	ours, theirs, err := openTerminal()
	if err != nil {
		if ours, theirs, err = os.Pipe(); err != nil {
			return nil, err
		}
	}
	defer ours.Close()
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGTERM)
	defer close(signals)
	defer signal.Stop(signals)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = t.stdin, theirs, theirs
	err = cmd.Start()
	if _ = theirs.Close(); err != nil {
		return nil, err
	}
	go func() {
		for sig := range signals {
			_ = cmd.Process.Signal(sig) // It may have ended.
		}
	}()
	dropped, _ := logLines(writer, devicelog.Info, ours) // A terminal ends with an error.
	if err := cmd.Wait(); cmd.ProcessState == nil {
		return nil, err
	}
	return new(cmd.ProcessState.Sys().(syscall.WaitStatus)), dropped
}

// openTerminal returns the two ends of a terminal. On one, C programs write each line
// at once, and so do not take their last words with them when they crash.
func openTerminal() (master, slave *os.File, err error) {
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, nil, err
	}
	master = os.NewFile(uintptr(fd), "terminal")
	// Without settings of its own, it would turn each newline into two bytes.
	settings, err := unix.IoctlGetTermios(fd, unix.TCGETS)
	if err == nil {
		settings.Oflag &^= unix.OPOST
		err = errors.Join(unix.IoctlSetTermios(fd, unix.TCSETS, settings), unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	}
	peer, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.TIOCGPTPEER, unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC)
	if errno != 0 {
		return nil, nil, errors.Join(err, errno, master.Close())
	}
	return master, os.NewFile(peer, "terminal"), nil
}

package spawn

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"
)

// Two options need a program of ours in the service's process, since supervisord
// waits until the child has executed something. It is supervisord's own binary,
// under one of these names.
const (
	ReaperName  = "initkit-pidns"
	StopperName = "initkit-sigstop"
)

func (s *script) executeHelper(name string, args []string, env []*byte) {
	stage := "execute " + Stage(name)
	s.must(stage, unix.SYS_EXECVEAT, s.open(stage, "/proc/self/exe", unix.O_PATH), s.text(""),
		s.texts(append([]string{name}, args...)), s.list(env), unix.AT_EMPTY_PATH)
}

// Reaper is the first process of a service's pid namespace. It passes signals on to
// the service, whose pid there is 2, and exits as that does; for a signal, with 128 and its number.
func Reaper([]string) int {
	const service = 2
	signals := make(chan os.Signal, 64)
	signal.Notify(signals)
	go func() {
		for sig := range signals {
			// Go's runtime sends itself SIGURG.
			if number, _ := sig.(unix.Signal); number != unix.SIGCHLD && number != unix.SIGURG {
				_ = unix.Kill(service, number) // It may have just ended.
			}
		}
	}()
	_ = os.WriteFile("/proc/self/comm", []byte(ReaperName), 0) // Only ps shows it.
	for {
		var status unix.WaitStatus
		switch pid, err := unix.Wait4(-1, &status, unix.WALL, nil); {
		case errors.Is(err, unix.EINTR):
		case err != nil:
			fmt.Fprintf(os.Stderr, "%s: only supervisord starts this program: %v\n", ReaperName, err)
			return 2
		case pid == service && status.Signaled():
			return 128 + int(status.Signal())
		case pid == service:
			return status.ExitStatus()
		}
	}
}

// Stopper waits for SIGCONT, and then executes its arguments.
func Stopper(argv []string) int {
	if len(argv) == 0 {
		fmt.Fprintf(os.Stderr, "%s: only supervisord starts this program\n", StopperName)
		return 2
	}
	// A signal for this thread stops it before the call returns.
	runtime.LockOSThread()
	_ = unix.Tgkill(unix.Getpid(), unix.Gettid(), unix.SIGSTOP) // It cannot fail.
	fmt.Fprintf(os.Stderr, "execute %s: %v\n", argv[0], syscall.Exec(argv[0], argv, os.Environ()))
	return 127
}

package main

import (
	"fmt"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"
)

// barrage boots a device within this one, and from before its /init runs, sends
// PID 1 signals without pause until it has made its sockets.
func barrage() error {
	const script = "mount -t proc none /proc; mount -t tmpfs none /dev; touch /dev/null; echo; exec /init"
	cmd := exec.Command("sh", "-ec", script)
	cmd.Stderr, cmd.SysProcAttr = os.Stderr, &syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWPID | unix.CLONE_NEWNS}
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err == nil {
		_, err = out.Read(make([]byte, 1))
	}
	if err != nil {
		return err
	}
	root := fmt.Sprintf("/proc/%d/root", cmd.Process.Pid)
	for unix.Access(root+"/dev/socket/supervisord.grpc", unix.F_OK) != nil && unix.Access(root, unix.F_OK) == nil {
		for _, sig := range []unix.Signal{unix.SIGHUP, unix.SIGTRAP, unix.SIGABRT} {
			_ = cmd.Process.Signal(sig) // If it has ended, Wait says how.
		}
	}
	_ = cmd.Process.Signal(unix.SIGTERM)
	return cmd.Wait()
}

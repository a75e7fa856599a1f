package guest

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/deploy/internal/rootfs"
	"github.com/initkit/initkit/internal/layout"
)

// RunStage runs a stage that comes before /init, and must be a PID 1 that was made for it.
func RunStage(name string, run func() error) int {
	err := errors.New(`only "initkit run" starts this stage`)
	if os.Getpid() == 1 {
		_ = os.WriteFile("/proc/self/comm", []byte(name), 0) // Only ps shows it.
		err = run()
	}
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", name, err)
		return 1
	}
	return 0
}

// Boot starts the guest on its link to the host, and then becomes /init.
func Boot(job Job, link *os.File) error {
	saved, err := AnonymousFile(func(w io.Writer) error { return json.NewEncoder(w).Encode(job) })
	if err != nil {
		return err
	}
	agent := &exec.Cmd{
		Path: rootfs.MultiCall, Args: []string{Name}, Env: []string{"PATH=" + layout.Path},
		Stdin: saved, Stdout: os.Stdout, Stderr: os.Stderr, ExtraFiles: []*os.File{link},
		SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
	if err := agent.Start(); err != nil {
		return err
	}
	return fmt.Errorf("execute %s: %w", layout.Init, syscall.Exec(layout.Init, []string{layout.Init}, nil))
}

// AnonymousFile returns a file in memory, for another program to read.
func AnonymousFile(fill func(io.Writer) error) (*os.File, error) {
	fd, err := unix.MemfdCreate("initkit", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("memfd_create", err)
	}
	file := os.NewFile(uintptr(fd), "initkit")
	if err = fill(file); err == nil {
		_, err = file.Seek(0, io.SeekStart)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

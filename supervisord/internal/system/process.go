package system

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/sockets"
	"github.com/initkit/initkit/supervisord/internal/core"
	"github.com/initkit/initkit/supervisord/internal/spawn"
)

// Launch binds a service's sockets and creates its process.
func Launch(launch *core.Launch, slot *spawn.Slot, stdout, stderr *os.File) (result core.Result) {
	program := launch.Argv[0]
	if _, err := os.Stat(program); errors.Is(err, fs.ErrNotExist) || errors.Is(err, unix.ENOTDIR) {
		result = core.Result{Error: "there is no program " + program, NotFound: true}
		if !filepath.IsAbs(program) {
			result.Error += " (write its whole path)"
		}
		return result
	}
	null, err := os.OpenFile(os.DevNull, os.O_RDWR, 0)
	if err != nil {
		return core.Result{Error: err.Error()}
	}
	defer null.Close()
	spec := spawn.Spec{Argv: launch.Argv, Identity: launch.Identity, Files: []*os.File{null, stdout, stderr}}
	env := slices.Concat([]rc.Variable{{Name: "PATH", Value: layout.Path}}, launch.Env)
	for _, socket := range launch.Sockets {
		file, err := sockets.Bind(layout.SocketDir, socket)
		if err != nil {
			result.Warnings = append(result.Warnings, explainUnmapped(err).Error()+"; starting without it")
			continue
		}
		defer file.Close()
		env = append(env, rc.Variable{Name: sockets.EnvName(socket.Name), Value: strconv.Itoa(len(spec.Files))})
		spec.Files = append(spec.Files, file)
	}
	spec.Env = flatten(env)
	if result.PID, err = spawn.Start(spec, slot); err != nil {
		result.Error = explainLaunch(err, program)
	}
	return result
}

// flatten keeps the last value of each name.
func flatten(env []rc.Variable) []string {
	var entries []string
	for i, v := range env {
		if !slices.ContainsFunc(env[i+1:], func(later rc.Variable) bool { return later.Name == v.Name }) {
			entries = append(entries, v.Name+"="+v.Value)
		}
	}
	return entries
}

func explainLaunch(err error, program string) string {
	failure, ok := errors.AsType[*spawn.StageError](err)
	if !ok {
		return err.Error()
	}
	if failure.Stage != spawn.Execute {
		return explainUnmapped(err).Error()
	}
	hints := map[unix.Errno]string{
		unix.ENOENT:  " (its interpreter is missing, or its #! line ends in CRLF)",
		unix.ENOEXEC: " (a script needs a #! line)",
		unix.EACCES:  " (its user must be allowed to execute it)",
	}
	return fmt.Sprintf("execute %s: %v%s", program, failure.Err, hints[failure.Err])
}

// Cleanup removes the sockets of a process that has ended.
func Cleanup(cleanup *core.Cleanup) {
	for _, socket := range cleanup.Sockets {
		_ = unix.Unlink(filepath.Join(layout.SocketDir, socket.Name)) // It may never have been bound.
	}
}

// Signal signals a service's process group, and its main process if that has left the group.
func Signal(pid proc.PID, signal unix.Signal) {
	group, err := unix.Getpgid(int(pid))
	_ = unix.Kill(-int(pid), signal) // They may all have ended.
	if err == nil && group != int(pid) {
		_ = unix.Kill(int(pid), signal)
	}
}

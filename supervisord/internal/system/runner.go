// Package system carries out the core's effects on the machine: commands,
// launches and signals. It decides nothing.
package system

import (
	"fmt"
	"io/fs"
	"path"
	"path/filepath"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/safepath"
	"github.com/initkit/initkit/supervisord/internal/bootchart"
	"github.com/initkit/initkit/supervisord/internal/core"
	"github.com/initkit/initkit/supervisord/internal/mounts"
	"github.com/initkit/initkit/supervisord/internal/thread"
)

// Runner carries out commands. It is safe for concurrent use.
type Runner struct {
	Property expand.Lookup
	// dir is where it keeps what a successor has to know.
	dir string
	*tools
	chart      *bootchart.Chart
	readaheads chan struct{}
}

// NewRunner returns a runner that reports what goes wrong in the background to complain.
func NewRunner(stateDir string, property expand.Lookup, complain func(string)) (*Runner, error) {
	tools, err := openTools(stateDir)
	return &Runner{
		Property: property, dir: stateDir, tools: tools, readaheads: make(chan struct{}, maxReadaheads),
		chart: bootchart.Resume("/data/bootchart", filepath.Join(stateDir, "bootchart"), property, complain),
	}, err
}

// Outcome is what a command asks of supervisord, even if it has failed.
type Outcome struct {
	core.Result
	// Import asks for rc files to be loaded: Imports, or with none, those in the boot's folders.
	Import  bool
	Imports []rc.Import
}

// job is one run of a command.
type job struct {
	*Runner
	effect core.Effect
	Outcome
}

// Run carries out a Run effect. It may block for as long as the kernel does.
func (r *Runner) Run(op rc.SystemOp, e core.Effect) (Outcome, error) {
	j := job{Runner: r, effect: e}
	var err error
	if _, moves := op.(rc.Enter); !moves && e.Scope.Root == "" && e.Scope.Dir == "" {
		err = j.run(op)
	} else {
		dir := e.Scope.Dir
		if enter, ok := op.(rc.Enter); ok && path.IsAbs(enter.Path) {
			dir = "" // The way out of one that has been removed.
		}
		err = thread.Within(e.Scope.Root, dir, func() error { return j.run(op) })
	}
	return j.Outcome, err
}

func (j *job) run(op rc.SystemOp) (err error) {
	switch op := op.(type) {
	case rc.Chmod:
		return holding(op.Path, func(file *safepath.Handle) error { return chmod(file, op.Mode) })
	case rc.Chown:
		return holding(op.Path, func(file *safepath.Handle) error { return chown(file, op.Owner) })
	case rc.Mkdir:
		return mkdir(op)
	case rc.Copy:
		return copyFile(op)
	case rc.Write:
		return write(op.Path, op.Text)
	case rc.Symlink:
		return safepath.At(op.Path, func(dir int, name string) error { return unix.Symlinkat(op.Target, dir, name) })
	case rc.Remove:
		return remove(op)
	case rc.Wait:
		return wait(op)
	case rc.LoadExports:
		j.Exports, err = loadExports(j.absolute(op.Path))
		return err
	case rc.Enter:
		return j.enter(op)
	case rc.Readahead:
		return j.readahead(op)
	case rc.Mount:
		return j.mount(op)
	case rc.Unmount:
		return j.once(op.Path, func() error { return mounts.Unmount(op.Path) })
	case rc.MountAll:
		return j.mountAll(op)
	case rc.UnmountAll:
		return j.withTable(op.Fstab, (*mounts.Job).UnmountAll)
	case rc.SwapOnAll:
		return j.withTable(op.Fstab, (*mounts.Job).SwapOnAll)
	case rc.SwapOff:
		return mounts.SwapOff(op.Path)
	case rc.SetName:
		if op.Domain {
			return unix.Setdomainname([]byte(op.Name))
		}
		return unix.Sethostname([]byte(op.Name))
	case rc.InsertModule:
		return insertModule(op)
	case rc.LinkUp:
		return linkUp(op.Name)
	case rc.TimeZone:
		return setTimeZone(op.MinutesWest)
	case rc.SetKey:
		return setKey(op)
	case rc.DeviceRule:
		return addDeviceRule(op, j.effect.Run.Position)
	case rc.Bootchart:
		return thread.Outside(func() error { return j.chart.Run(op) })
	case rc.SELinuxOp:
		return j.selinux(op)
	}
	return fmt.Errorf("%T has no implementation", op)
}

// enter runs on a thread of its own, where the kernel resolves the path.
func (j *job) enter(op rc.Enter) error {
	if err := safepath.Chdir(op.Path); err != nil {
		return err
	}
	dir, err := unix.Getwd()
	if err != nil {
		return err
	}
	scope := j.effect.Scope
	if op.Root {
		if err := unix.Chroot("."); err != nil {
			return &fs.PathError{Op: "chroot", Path: dir, Err: err}
		}
		scope.Root, dir = unlessTop(path.Join("/", scope.Root, dir)), "/"
	}
	scope.Dir = unlessTop(dir)
	j.Scope = &scope
	return nil
}

func unlessTop(dir string) string {
	if dir == "/" {
		return ""
	}
	return dir
}

// absolute returns a path as seen from the command's root.
func (j *job) absolute(name string) string {
	if path.IsAbs(name) {
		return path.Clean(name)
	}
	return path.Join("/", j.effect.Scope.Dir, name)
}

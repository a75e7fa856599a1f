package sandbox

import (
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/deploy/internal/guest"
	"github.com/initkit/initkit/deploy/internal/rootfs"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/layout"
)

// plan is all that the later stages need to know.
type plan struct {
	Entries []rootfs.Entry
	// Binds are the host's paths that the device sees, read-only, at the same place.
	Binds   []string
	IDs     idPlan
	DataDir string
	Cmdline string
	Job     guest.Job
}

// hostPaths are the patterns of what makes the host's shell and tools work.
var hostPaths = []string{"/usr", "/bin", "/sbin", "/lib*", "/etc/alternatives"}

// hostDevices hold no state that a write could change.
var hostDevices = []string{"/dev/null", "/dev/zero", "/dev/full", "/dev/random", "/dev/urandom", "/dev/tty"}

const welcome = "This shell is in a booted device. Try getprop and initkit status; exit shuts it down.\n"

func newPlan(options Options, stdio *stdio) (*plan, error) {
	p := &plan{Cmdline: options.Cmdline, Job: guest.Job{
		Streams: stdio.streams, Window: stdio.window(), BootTimeout: options.BootTimeout, Env: []string{"HOME=/"},
	}}
	for _, arg := range options.Command {
		p.Job.Command = append(p.Job.Command, []byte(arg))
	}
	if term := os.Getenv("TERM"); term != "" {
		p.Job.Env = append(p.Job.Env, "TERM="+term)
	}
	var err error
	if p.IDs, err = planIDs(); err != nil {
		return nil, err
	}
	if p.IDs.Method == mapSelf {
		options.Notify("only one uid can be mapped, so a service with a user or group other than root cannot start; " +
			"for more, install newuidmap and list yourself in /etc/subuid and /etc/subgid")
	}
	if err := p.addFiles(options.Root); err != nil {
		return nil, err
	}
	if options.DataDir != "" {
		if p.DataDir, err = filepath.Abs(options.DataDir); err == nil {
			err = os.MkdirAll(p.DataDir, 0o755)
		}
		if err != nil {
			return nil, fmt.Errorf("--data: %w", err)
		}
		for _, e := range p.Entries {
			if strings.HasPrefix(e.Path, "/data/") {
				options.Notify("--data hides the overlay's " + e.Path)
				break
			}
		}
	}
	return p, nil
}

// addFiles completes the device's tree with what the sandbox lends it.
func (p *plan) addFiles(tree rootfs.Tree) error {
	for _, dir := range []string{"/dev", "/proc", "/sys", "/data"} {
		if !tree[dir].Mode.IsDir() {
			return fmt.Errorf("an overlay replaces the folder %s, which the sandbox mounts on; remove it there", dir)
		}
	}
	for _, pattern := range hostPaths {
		matches, _ := filepath.Glob(pattern) // The patterns are well formed.
		for _, name := range matches {
			if err := p.lend(tree, name); err != nil {
				return fmt.Errorf("add the host's %s: %w", name, err)
			}
		}
	}
	for _, name := range hostDevices {
		tree.File(name, "")
		p.Binds = append(p.Binds, name)
	}
	tree.Symlink("/dev/ptmx", "pts/ptmx")
	if free(tree, layout.BinDir+"/sh") {
		tree.Symlink(layout.BinDir+"/sh", "/bin/sh")
	}
	var passwd, group strings.Builder
	for name, id := range ids.Android() {
		fmt.Fprintf(&passwd, "%s:x:%d:%d::/:/bin/sh\n", name, id, id)
		fmt.Fprintf(&group, "%s:x:%d:\n", name, id)
	}
	for name, text := range map[string]string{"/etc/passwd": passwd.String(), "/etc/group": group.String(), "/etc/motd": welcome} {
		if free(tree, name) {
			tree.File(name, text)
		}
	}
	p.Entries = tree.Entries()
	return nil
}

// free reports whether a path can be added without displacing anything.
func free(tree rootfs.Tree, name string) bool {
	parent := path.Dir(name)
	return !tree.Has(name) && (parent == "/" || tree[parent].Mode.IsDir())
}

// lend shows a path of the host at the same place. Where an overlay has a
// directory there too (old Android keeps programs in /sbin), the two are merged,
// and the overlay wins.
func (p *plan) lend(tree rootfs.Tree, name string) error {
	if tree[name].Mode.IsDir() {
		return p.merge(tree, name)
	}
	if !free(tree, name) {
		return nil
	}
	info, err := os.Lstat(name)
	if err != nil {
		return err
	}
	switch {
	case info.Mode()&fs.ModeSymlink != 0:
		target, err := os.Readlink(name)
		tree.Symlink(name, target)
		return err
	case info.IsDir():
		tree.Dir(name, 0o755)
	default:
		tree.File(name, "")
	}
	p.Binds = append(p.Binds, name)
	return nil
}

func (p *plan) merge(tree rootfs.Tree, dir string) error {
	resolved, err := filepath.EvalSymlinks(dir)
	if err != nil {
		return err
	}
	children, err := os.ReadDir(resolved)
	if errors.Is(err, unix.ENOTDIR) {
		return nil
	}
	for _, child := range children {
		name := path.Join(dir, child.Name())
		if resolved != dir && !tree.Has(name) {
			// Relative links among the children must resolve from their real folder.
			tree.Symlink(name, path.Join(resolved, child.Name()))
		} else if err := p.lend(tree, name); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return err
}

// save returns the plan as an anonymous file, for the later stages to load.
func (p *plan) save() (*os.File, error) {
	return anonymousFile(func(w io.Writer) error { return gob.NewEncoder(w).Encode(p) })
}

func loadPlan(file *os.File) (*plan, error) {
	var p plan
	if err := gob.NewDecoder(io.NewSectionReader(file, 0, math.MaxInt64)).Decode(&p); err != nil {
		return nil, fmt.Errorf(`only "initkit run" starts this stage: %w`, err)
	}
	return &p, nil
}

func anonymousFile(fill func(io.Writer) error) (*os.File, error) {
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

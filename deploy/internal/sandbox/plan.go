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

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/deploy/internal/guest"
	"github.com/initkit/initkit/deploy/internal/host"
	"github.com/initkit/initkit/deploy/internal/rootfs"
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

func newPlan(options host.Options, job guest.Job) (*plan, error) {
	p := &plan{Cmdline: options.Cmdline, Job: job}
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
	if options.Data != "" {
		if p.DataDir, err = filepath.Abs(options.Data); err == nil {
			err = os.MkdirAll(p.DataDir, 0o755)
		}
		if err != nil {
			return nil, fmt.Errorf("--data: %w", err)
		}
	}
	return p, nil
}

// addFiles completes the device's tree with what the sandbox lends it.
func (p *plan) addFiles(tree rootfs.Tree) error {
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
	p.Entries = tree.Entries()
	return nil
}

// lend shows a path of the host at the same place. Where an overlay has a
// directory there too (old Android keeps programs in /sbin), the two are merged,
// and the overlay wins.
func (p *plan) lend(tree rootfs.Tree, name string) error {
	if tree[name].Mode.IsDir() {
		return p.merge(tree, name)
	}
	if !tree.Free(name) {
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
	return guest.AnonymousFile(func(w io.Writer) error { return gob.NewEncoder(w).Encode(p) })
}

func loadPlan(file *os.File) (*plan, error) {
	var p plan
	if err := gob.NewDecoder(io.NewSectionReader(file, 0, math.MaxInt64)).Decode(&p); err != nil {
		return nil, fmt.Errorf(`only "initkit run" starts this stage: %w`, err)
	}
	return &p, nil
}

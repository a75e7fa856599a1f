// Package devfs makes and removes nodes and links. No name and no symlink can lead
// it out of /dev. It does not replace what is another's, so of two devices that
// want one name, the first keeps it.
package devfs

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/ueventrc"
	"github.com/initkit/initkit/ueventd/internal/sysfs"
)

// staging is where a node gets its owner and mode before it gets its name.
const staging = ".ueventd-new"

// ErrTaken means that the name is something else's.
var ErrTaken = errors.New("the name is taken")

// Dir is /dev. Its methods take paths that begin with /dev/. It is not safe for
// concurrent changes.
type Dir struct {
	root *os.Root
	top  *os.File
}

// Open opens the folder that serves as /dev.
func Open(dir string) (*Dir, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	top, err := root.Open(".")
	if err != nil {
		return nil, errors.Join(err, root.Close())
	}
	return &Dir{root, top}, nil
}

// Close releases the folder.
func (d *Dir) Close() error { return errors.Join(d.top.Close(), d.root.Close()) }

func local(name string) string { return strings.TrimPrefix(name, "/dev/") }

// encode returns the type and the number that stat shows for a node.
func encode(n sysfs.Number) (kind uint32, dev uint64) {
	if kind = unix.S_IFCHR; n.Block {
		kind = unix.S_IFBLK
	}
	return kind, unix.Mkdev(n.Major, n.Minor)
}

// HasNode reports whether the name is a node for the number.
func (d *Dir) HasNode(name string, n sysfs.Number) bool {
	info, err := d.root.Lstat(local(name))
	if err != nil {
		return false
	}
	kind, dev := encode(n)
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && stat.Mode&unix.S_IFMT == kind && stat.Rdev == dev
}

// MakeNode creates a node, which has its permissions from the moment that it can be seen.
func (d *Dir) MakeNode(name string, n sysfs.Number, p ueventrc.Permissions) error {
	if err := d.root.MkdirAll(path.Dir(local(name)), 0o755); err != nil {
		return err
	}
	_ = d.root.Remove(staging) // A predecessor may have been killed here.
	kind, dev := encode(n)
	if err := unix.Mknodat(int(d.top.Fd()), staging, kind, int(dev)); err != nil {
		return err
	}
	defer func() { _ = d.root.Remove(staging) }()
	if err := d.Permit(staging, p); err != nil {
		return err
	}
	// Not a rename, since those who watch /dev/input wait for IN_CREATE.
	return taken(d.root.Link(staging, local(name)))
}

// Permit sets a node's owner and then its mode.
func (d *Dir) Permit(name string, p ueventrc.Permissions) error {
	if err := d.root.Lchown(local(name), int(p.User), int(p.Group)); err != nil {
		return err
	}
	return d.root.Chmod(local(name), fs.FileMode(p.Mode)&fs.ModePerm)
}

// Evict removes a node of any number, and nothing but a node.
func (d *Dir) Evict(name string) error {
	if info, err := d.root.Lstat(local(name)); err == nil && info.Mode()&fs.ModeDevice != 0 {
		return d.remove(name)
	}
	return nil
}

// RemoveNode removes the name if it is a node for the number.
func (d *Dir) RemoveNode(name string, n sysfs.Number) error {
	if !d.HasNode(name, n) {
		return nil
	}
	return d.remove(name)
}

// HasLink reports whether the name is a link to the target.
func (d *Dir) HasLink(name, target string) bool {
	found, err := d.root.Readlink(local(name))
	return err == nil && found == target
}

// MakeLink creates a link, unless it is there.
func (d *Dir) MakeLink(name, target string) error {
	if d.HasLink(name, target) {
		return nil
	}
	if err := d.root.MkdirAll(path.Dir(local(name)), 0o755); err != nil {
		return err
	}
	return taken(d.root.Symlink(target, local(name)))
}

// RemoveLink removes the name if it is a link to the target.
func (d *Dir) RemoveLink(name, target string) error {
	if !d.HasLink(name, target) {
		return nil
	}
	return d.remove(name)
}

// OpenNode opens a device to read, without waiting for a medium.
func (d *Dir) OpenNode(name string, n sysfs.Number) (*os.File, error) {
	if !d.HasNode(name, n) {
		return nil, fmt.Errorf("%s is not the node for %d:%d", name, n.Major, n.Minor)
	}
	return d.root.OpenFile(local(name), os.O_RDONLY|unix.O_NONBLOCK, 0)
}

func (d *Dir) remove(name string) error {
	if err := d.root.Remove(local(name)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func taken(err error) error {
	if errors.Is(err, fs.ErrExist) {
		return ErrTaken
	}
	return err
}

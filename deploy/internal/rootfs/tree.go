// Package rootfs describes a device's root file system before it is written.
package rootfs

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// Entry is a file, a directory or a symlink. All belong to root.
type Entry struct {
	// Path is absolute, on the device.
	Path string
	Mode fs.FileMode
	// A file's contents are those of the host's file Source, or else Data.
	Source string
	Data   []byte
	// Target is where a symlink points.
	Target string
	// Inode is set on a file with more than one name, and is the same for them all.
	Inode Inode
}

// Inode tells the files of the host apart.
type Inode struct{ Device, Number uint64 }

// Open returns a file's contents, and their size.
func (e Entry) Open() (io.ReadCloser, int64, error) {
	if e.Source == "" {
		return io.NopCloser(bytes.NewReader(e.Data)), int64(len(e.Data)), nil
	}
	info, err := os.Stat(e.Source)
	if err != nil {
		return nil, 0, err
	}
	file, err := os.Open(e.Source)
	return file, info.Size(), err
}

// Tree is a root file system that has not been written yet. Every entry's
// parent is a directory in the tree, so writing it never follows a symlink.
type Tree map[string]Entry

// Add puts an entry in place of whatever has its path, and creates its parents.
// A directory that is already there keeps its mode and contents.
func (t Tree) Add(e Entry) {
	if e.Path == "/" {
		return
	}
	t.Dir(path.Dir(e.Path), 0o755)
	if t[e.Path].Mode.IsDir() {
		if e.Mode.IsDir() {
			return
		}
		maps.DeleteFunc(t, func(name string, _ Entry) bool { return strings.HasPrefix(name, e.Path+"/") })
	}
	t[e.Path] = e
}

// Dir adds a directory.
func (t Tree) Dir(name string, mode fs.FileMode) { t.Add(Entry{Path: name, Mode: fs.ModeDir | mode}) }

// File adds a file that anyone may read.
func (t Tree) File(name, contents string) {
	t.Add(Entry{Path: name, Mode: 0o644, Data: []byte(contents)})
}

// Symlink adds a symlink.
func (t Tree) Symlink(name, target string) {
	t.Add(Entry{Path: name, Mode: fs.ModeSymlink | 0o777, Target: target})
}

// Has reports whether the path is taken.
func (t Tree) Has(name string) bool {
	_, ok := t[name]
	return ok
}

// Free reports whether a path can be added without displacing anything.
func (t Tree) Free(name string) bool {
	parent := path.Dir(name)
	return !t.Has(name) && (parent == "/" || t[parent].Mode.IsDir() || t.Free(parent))
}

// Resolve follows the tree's symlinks in a path, as the device's kernel will.
func (t Tree) Resolve(name string) string {
	resolved, _ := t.Root().Resolve(name) // A loop leads to no entry that is not a symlink.
	return resolved
}

// FirstNames finds the hard links among entries that are written in order.
type FirstNames map[Inode]string

// Before returns the path under which the entry's file has been written already, or "".
func (f FirstNames) Before(e Entry) string {
	first := f[e.Inode]
	if first == "" && e.Inode != (Inode{}) {
		f[e.Inode] = e.Path
	}
	return first
}

// Entries returns the tree with each directory ahead of its contents.
func (t Tree) Entries() []Entry {
	return slices.SortedFunc(maps.Values(t), func(a, b Entry) int { return strings.Compare(a.Path, b.Path) })
}

// Overlay copies a folder of the host over the tree, without the write bits of
// group and others: a checkout often has them, and the daemons refuse such files.
func (t Tree) Overlay(dir string) error {
	if dir == "" {
		return errors.New("an overlay's name is empty")
	}
	root, err := filepath.Abs(dir)
	if err == nil {
		root, err = filepath.EvalSymlinks(root)
	}
	if err == nil {
		err = filepath.WalkDir(root, func(source string, d fs.DirEntry, err error) error {
			if err != nil {
				return err
			}
			return t.addFromHost(path.Join("/", strings.TrimPrefix(source, root)), source, d)
		})
	}
	if err != nil {
		return fmt.Errorf("overlay %s: %w", dir, err)
	}
	return nil
}

func (t Tree) addFromHost(name, source string, d fs.DirEntry) error {
	info, err := d.Info()
	if err != nil {
		return err
	}
	mode := info.Mode() &^ 0o022
	// A link to a folder, such as /lib in many distributions, stands for that folder.
	if name = path.Join(t.Resolve(path.Dir(name)), path.Base(name)); mode.IsDir() && t[t.Resolve(name)].Mode.IsDir() {
		return nil
	}
	switch {
	case mode.IsDir():
		t.Add(Entry{Path: name, Mode: mode})
	case name == "/":
		return fmt.Errorf("it is not a folder; put the file in one, laid out like the device, such as DIR/system/etc/init/%s", d.Name())
	case mode.IsRegular():
		e := Entry{Path: name, Mode: mode, Source: source}
		if stat, ok := info.Sys().(*syscall.Stat_t); ok && stat.Nlink > 1 {
			e.Inode = Inode{stat.Dev, stat.Ino}
		}
		t.Add(e)
	case mode&fs.ModeSymlink != 0:
		target, err := os.Readlink(source)
		t.Symlink(name, target)
		return err
	default:
		return fmt.Errorf("%s is not a file, a folder or a symlink", source)
	}
	return nil
}

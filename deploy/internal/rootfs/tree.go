// Package rootfs describes a device's root file system before it is written.
package rootfs

import (
	"bytes"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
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
	// Withheld holds the bits of an overlay's mode that were not meant for root as the owner.
	Withheld fs.FileMode
}

// Inode tells the files of the host apart.
type Inode struct{ Device, Number uint64 }

// Contents are those of a file that is open.
type Contents interface {
	io.ReadCloser
	io.ReaderAt
}

type inMemory struct{ *bytes.Reader }

func (inMemory) Close() error { return nil }

// Open returns a file's contents, and their size.
func (e Entry) Open() (Contents, int64, error) {
	if e.Source == "" {
		return inMemory{bytes.NewReader(e.Data)}, int64(len(e.Data)), nil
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

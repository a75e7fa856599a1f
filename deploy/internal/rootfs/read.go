package rootfs

import (
	"io/fs"
	"path"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/initkit/initkit/internal/devicefs"
)

// Root returns the tree as the daemons would find it once it was written.
// Its folders are listed as they are when the first is read.
func (t Tree) Root() devicefs.Root { return devicefs.New(unwritten{t, sync.OnceValue(t.folders)}) }

type unwritten struct {
	tree    Tree
	folders func() map[string][]fs.DirEntry
}

// folders returns the sorted entries of each folder.
func (t Tree) folders() map[string][]fs.DirEntry {
	folders := map[string][]fs.DirEntry{}
	for _, e := range t.Entries() {
		dir := path.Dir(e.Path)
		folders[dir] = append(folders[dir], fs.FileInfoToDirEntry(entryInfo{e}))
	}
	return folders
}

func (t unwritten) find(name string) (entryInfo, error) {
	if name == "/" {
		return entryInfo{Entry{Path: name, Mode: fs.ModeDir | 0o755}}, nil
	}
	if e, ok := t.tree[name]; ok {
		return entryInfo{e}, nil
	}
	return entryInfo{}, &fs.PathError{Op: "open", Path: name, Err: syscall.ENOENT}
}

func (t unwritten) Lstat(name string) (fs.FileInfo, error) { return t.find(name) }

func (t unwritten) ReadLink(name string) (string, error) {
	if target := t.tree[name].Target; target != "" {
		return target, nil
	}
	return "", fs.ErrInvalid
}

func (t unwritten) ReadDir(name string) ([]fs.DirEntry, error) {
	_, err := t.find(name)
	return slices.Clone(t.folders()[name]), err
}

func (t unwritten) Open(name string) (devicefs.File, error) {
	info, err := t.find(name)
	if err != nil {
		return nil, err
	}
	if info.entry.Target != "" {
		return nil, &fs.PathError{Op: "open", Path: name, Err: syscall.ELOOP}
	}
	contents, _, err := info.entry.Open()
	return entryFile{contents, info}, err
}

type entryFile struct {
	Contents
	info entryInfo
}

func (f entryFile) Stat() (fs.FileInfo, error) { return f.info, nil }

type entryInfo struct{ entry Entry }

func (i entryInfo) Name() string       { return path.Base(i.entry.Path) }
func (i entryInfo) Mode() fs.FileMode  { return i.entry.Mode }
func (i entryInfo) IsDir() bool        { return i.entry.Mode.IsDir() }
func (i entryInfo) ModTime() time.Time { return time.Time{} }
func (i entryInfo) Sys() any           { return nil }

func (i entryInfo) Size() int64 {
	contents, size, err := i.entry.Open()
	if err == nil {
		_ = contents.Close() // Nothing was written.
	}
	return size
}

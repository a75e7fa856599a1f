package devicefs

import (
	"io/fs"
	"os"
	"path/filepath"

	"github.com/initkit/initkit/internal/textfile"
)

// Host is this machine's own root.
var Host = Root{files: folder(""), native: true}

// Dir returns the root that is a folder of this machine.
func Dir(dir string) Root {
	if dir == "/" {
		return Host
	}
	return New(newFolder(dir))
}

// Checkout is [Dir] without the write bits of group and others. A checkout often
// has them, and no image that is made from it does.
func Checkout(dir string) Root { return New(checkout{newFolder(dir)}) }

type folder string

func newFolder(dir string) folder {
	// Or the device's / would be a symlink itself.
	if resolved, err := filepath.EvalSymlinks(dir); err == nil {
		dir = resolved
	}
	return folder(dir)
}

func (f folder) path(name string) string {
	if f == "" {
		return name
	}
	return filepath.Join(string(f), name)
}

func (f folder) Lstat(name string) (fs.FileInfo, error)     { return os.Lstat(f.path(name)) }
func (f folder) ReadLink(name string) (string, error)       { return os.Readlink(f.path(name)) }
func (f folder) ReadDir(name string) ([]fs.DirEntry, error) { return os.ReadDir(f.path(name)) }
func (f folder) Open(name string) (File, error)             { return textfile.Open(f.path(name)) }

type checkout struct{ folder }

func (c checkout) Lstat(name string) (fs.FileInfo, error) {
	info, err := c.folder.Lstat(name)
	if err != nil {
		return nil, err
	}
	return checkoutInfo{info}, nil
}

func (c checkout) Open(name string) (File, error) {
	file, err := c.folder.Open(name)
	return checkoutFile{file}, err
}

type checkoutFile struct{ File }

func (f checkoutFile) Stat() (fs.FileInfo, error) {
	info, err := f.File.Stat()
	return checkoutInfo{info}, err
}

type checkoutInfo struct{ fs.FileInfo }

func (i checkoutInfo) Mode() fs.FileMode { return i.FileInfo.Mode() &^ 0o022 }

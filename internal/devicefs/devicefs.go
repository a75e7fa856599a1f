// Package devicefs reads a device's files by their paths on the device, wherever
// they are kept: at /, in a folder of a build machine, or in memory. A symlink
// means what it will mean on the device, so none leads out of the root.
package devicefs

import (
	"errors"
	"io"
	"io/fs"
	"path"
	"strings"
	"syscall"

	"github.com/initkit/initkit/internal/textfile"
)

// Files is where a device's files are kept. No method follows a symlink at the end of a path.
type Files interface {
	Lstat(name string) (fs.FileInfo, error)
	ReadLink(name string) (string, error)
	// ReadDir sorts by name.
	ReadDir(name string) ([]fs.DirEntry, error)
	// Open fails with ELOOP on a symlink.
	Open(name string) (File, error)
}

// Root is a device's files.
type Root struct {
	files Files
	// native means that the kernel follows symlinks just as the device would.
	native bool
}

// New returns the root of some files. It gives them only paths that lead through no symlink.
func New(files Files) Root { return Root{files: files} }

// Resolve follows the symlinks in a path, which need not exist. It fails only if they form a loop, or if the kernel would find the path too long.
func (r Root) Resolve(name string) (string, error) { return r.walk(name, func(string) {}) }

// walk is Resolve, and calls visit with each path that it passes through.
func (r Root) walk(name string, visit func(name string)) (string, error) {
	const maxLinks = 40
	if len(name) >= syscall.PathMax {
		return path.Join("/", name), &fs.PathError{Op: "read", Path: name, Err: syscall.ENAMETOOLONG}
	}
	done, rest := "/", strings.Split(name, "/")
	for links := 0; len(rest) > 0; {
		next := path.Join(done, rest[0])
		rest = rest[1:]
		if path.Dir(next) == done && next != done {
			visit(next)
		}
		target, err := r.files.ReadLink(next)
		if err != nil {
			done = next
			continue
		}
		if links++; links > maxLinks {
			return path.Join("/", name), &fs.PathError{Op: "read", Path: name, Err: errors.New("its symlinks form a loop")}
		}
		if path.IsAbs(target) {
			done = "/"
		}
		rest = append(strings.Split(target, "/"), rest...)
	}
	return done, nil
}

// at does something with the last part of a path, whether or not that is a symlink.
func at[T any](r Root, name string, do func(string) (T, error)) (none T, err error) {
	if r.native {
		return do(name)
	}
	dir, base := path.Split(name)
	if dir, err = r.Resolve(dir); err != nil {
		return none, err
	}
	return do(path.Join(dir, base))
}

// through does something with what a path leads to.
func through[T any](r Root, name string, do func(string) (T, error)) (none T, err error) {
	if name, err = r.Resolve(name); err != nil {
		return none, err
	}
	return do(name)
}

// Lstat describes a file, or a symlink itself.
func (r Root) Lstat(name string) (fs.FileInfo, error) { return at(r, name, r.files.Lstat) }

// Stat describes what a path leads to.
func (r Root) Stat(name string) (fs.FileInfo, error) { return through(r, name, r.files.Lstat) }

// Exists reports whether a path is taken, if only by a symlink to nothing.
func (r Root) Exists(name string) bool {
	_, err := r.Lstat(name)
	return err == nil
}

// Absent reports whether an error means that a path leads to nothing.
func Absent(err error) bool { return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) }

// ReadLink returns a symlink's target.
func (r Root) ReadLink(name string) (string, error) { return at(r, name, r.files.ReadLink) }

// ReadDir lists a folder, sorted by name.
func (r Root) ReadDir(name string) ([]fs.DirEntry, error) {
	if r.native {
		return r.files.ReadDir(name)
	}
	return through(r, name, r.files.ReadDir)
}

func (r Root) open(name string) (fs.File, error) { return at(r, name, r.files.Open) }

// Text reads a configuration file as [textfile.Opener.Read] does, and so refuses
// a symlink. It also refuses what [Root.CheckFolders] does.
func (r Root) Text(name string) (string, error) { return r.text(name, r.open) }

// LinkedText is [Root.Text] for a file that may be a symlink.
func (r Root) LinkedText(name string) (string, error) {
	return r.text(name, func(name string) (fs.File, error) { return through(r, name, r.files.Open) })
}

func (r Root) text(name string, open textfile.Opener) (string, error) {
	text, err := open.Read(name)
	if err == nil {
		err = r.CheckFolders(name)
	}
	if err != nil {
		return "", err
	}
	return text, nil
}

// Trusted is [textfile.Opener.ReadTrusted].
func (r Root) Trusted(name string, limit int64) ([]byte, error) {
	return textfile.Opener(r.open).ReadTrusted(name, limit)
}

// Bytes returns the contents of one of the kernel's files, which need no checks.
func (r Root) Bytes(name string) ([]byte, error) {
	file, err := through(r, name, r.files.Open)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, textfile.MaxSize))
}

// File is a regular file that is open.
type File interface {
	fs.File
	io.ReaderAt
}

// OpenAt opens the regular file that a path leads to, for reading at any offset.
func (r Root) OpenAt(name string) (File, error) {
	if info, err := r.Stat(name); err == nil && !info.Mode().IsRegular() {
		return nil, &fs.PathError{Op: "open", Path: name, Err: errors.New("it is not a regular file")}
	}
	return through(r, name, r.files.Open)
}

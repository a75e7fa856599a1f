package safepath

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// At runs a system call on the last part of a path.
func At(name string, call func(dir int, name string) error) error {
	p, err := Locate(name)
	if err != nil {
		return err
	}
	defer p.Close()
	return call(p.Dir, p.Name)
}

func pathError(op, name string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: op, Path: name, Err: err}
}

// Mkdir makes a folder.
func Mkdir(name string, mode fs.FileMode) error {
	return pathError("mkdir", name, At(name, func(dir int, name string) error { return unix.Mkdirat(dir, name, uint32(mode.Perm())) }))
}

// MkdirAll makes a folder and those above it, where they are missing.
func MkdirAll(name string, mode fs.FileMode) error {
	err := Mkdir(name, mode)
	if parent := path.Dir(path.Clean(name)); errors.Is(err, fs.ErrNotExist) && parent != name {
		if err = MkdirAll(parent, mode); err == nil {
			err = Mkdir(name, mode)
		}
	}
	if !errors.Is(err, fs.ErrExist) {
		return err
	}
	h, err := HoldTarget(name)
	if err == nil {
		if h.Close(); !h.Is(unix.S_IFDIR) {
			err = unix.ENOTDIR
		}
	}
	return pathError("mkdir", name, err)
}

// Remove removes a file that is no folder.
func Remove(name string) error {
	return pathError("remove", name, At(name, func(dir int, name string) error { return unix.Unlinkat(dir, name, 0) }))
}

// Rename gives a file another name.
func Rename(from, to string) error {
	return pathError("rename", from, At(from, func(fromDir int, from string) error {
		return At(to, func(toDir int, to string) error { return unix.Renameat(fromDir, from, toDir, to) })
	}))
}

// Chdir changes the working directory.
func Chdir(name string) error {
	dir, err := HoldTarget(name)
	if err != nil {
		return err
	}
	defer dir.Close()
	return unix.Fchdir(dir.fd)
}

// ReadDir lists a folder, in the order of the names.
func ReadDir(name string) ([]fs.DirEntry, error) {
	dir, err := OpenTarget(name, os.O_RDONLY|unix.O_DIRECTORY)
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	entries, err := dir.ReadDir(-1)
	slices.SortFunc(entries, func(a, b fs.DirEntry) int { return strings.Compare(a.Name(), b.Name()) })
	return entries, err
}

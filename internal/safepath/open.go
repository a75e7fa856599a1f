package safepath

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

// Open opens the file, unless it is a symlink. A user's FIFO, which could hold up
// the caller for ever, is opened only with O_NONBLOCK.
func (p Place) Open(flags int, mode uint32) (fd int, err error) {
	dir, err := folderOf(p.Dir)
	if err != nil {
		return -1, err
	}
	flags |= unix.O_CLOEXEC | unix.O_NOCTTY
	if dir.private() {
		return p.openat(flags|unix.O_NOFOLLOW, mode)
	}
	check := func(file *unix.Stat_t) error {
		if file.Mode&unix.S_IFMT == unix.S_IFIFO && !ours(file.Uid) && flags&unix.O_NONBLOCK == 0 {
			return &PlantedError{p.Path, fmt.Sprintf("a FIFO that uid %d made", file.Uid)}
		}
		return dir.admit(p, file)
	}
	var file unix.Stat_t
	if unix.Fstatat(p.Dir, p.Name, &file, unix.AT_SYMLINK_NOFOLLOW) == nil {
		if err := check(&file); err != nil {
			return -1, err
		}
		if dir.keeps() && ours(file.Uid) {
			return p.openat(flags|unix.O_NOFOLLOW, mode)
		}
	}
	// It may have been replaced since, so nothing is cut or waited for before a second look.
	if fd, err = p.openat(flags&^unix.O_TRUNC|unix.O_NOFOLLOW|unix.O_NONBLOCK, mode); err != nil {
		return -1, err
	}
	if err = unix.Fstat(fd, &file); err == nil {
		err = check(&file)
	}
	if err == nil && flags&unix.O_TRUNC != 0 && file.Mode&unix.S_IFMT == unix.S_IFREG && file.Size > 0 {
		err = unix.Ftruncate(fd, 0)
	}
	if err == nil {
		err = unix.SetNonblock(fd, flags&unix.O_NONBLOCK != 0)
	}
	if err != nil {
		_ = unix.Close(fd)
		return -1, err
	}
	return fd, nil
}

func (p Place) openat(flags int, mode uint32) (fd int, err error) {
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		fd, err = unix.Openat(p.Dir, p.Name, flags, mode)
	}
	return fd, err
}

// OpenTarget is [Place.Open] for a file that may be one of root's symlinks.
func OpenTarget(name string, flags int) (*os.File, error) {
	return open(Resolve, name, func(p Place) (int, error) {
		if p.noFollow() == 0 {
			return p.openat(flags|unix.O_CLOEXEC|unix.O_NOCTTY, 0)
		}
		return p.Open(flags, 0)
	})
}

// OpenFile is [Place.Open] by a path. For a symlink, the error is ELOOP.
func OpenFile(name string, flags int, mode fs.FileMode) (*os.File, error) {
	return open(Locate, name, func(p Place) (int, error) { return p.Open(flags, uint32(mode.Perm())) })
}

func open(find func(string) (Place, error), name string, how func(Place) (int, error)) (*os.File, error) {
	p, err := find(name)
	fd := -1
	if err == nil {
		fd, err = how(p)
		p.Close()
	}
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: name, Err: err}
	}
	return os.NewFile(uintptr(fd), name), nil
}

// OpenToRead opens a file that is no symlink, and does not wait for a FIFO.
func OpenToRead(name string) (fs.File, error) {
	return OpenFile(name, os.O_RDONLY|unix.O_NONBLOCK, 0)
}

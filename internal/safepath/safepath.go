// Package safepath is how root reaches a file by a path that services may have
// tampered with. It walks the path by descriptors, so nothing can be swapped
// between a check and the use, and it refuses what a user other than root may
// have planted: a symlink in any place, and at the end a hard link or a FIFO.
//
// The functions that have the names of those in package os stand in for them.
package safepath

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"strings"

	"golang.org/x/sys/unix"
)

// maxLinks is the kernel's own bound on the symlinks of one path.
const maxLinks = 40

// Place is a name in a folder that is held open. There need be no such file.
type Place struct {
	// Dir is a descriptor for the system calls whose names end in "at".
	Dir  int
	Name string
	// Path is where that is, without symlinks. It is relative if the path that led here was.
	Path string
}

// Close releases the folder.
func (p Place) Close() { _ = unix.Close(p.Dir) }

// Locate follows a path up to its last part.
func Locate(name string) (Place, error) {
	w := walk{}
	return w.locate(unix.AT_FDCWD, "", name)
}

// Resolve is [Locate], and also follows a last part that is one of root's symlinks.
func Resolve(name string) (Place, error) {
	w := walk{}
	p, err := w.locate(unix.AT_FDCWD, "", name)
	if err != nil {
		return p, err
	}
	return w.follow(p)
}

// walk is the following of one path.
type walk struct{ links int }

// locate starts at a folder, whose path is known, and leaves that open.
func (w *walk) locate(from int, fromPath, name string) (Place, error) {
	if name == "" {
		return Place{}, unix.ENOENT
	}
	if path.IsAbs(name) {
		fromPath = "/"
	}
	dir, last := path.Split(strings.TrimRight(name, "/"))
	if last == "" {
		dir, last = "/", "."
	}
	// Most paths have no symlink, and since Linux 5.6 one call shows that.
	how := unix.OpenHow{Flags: unix.O_PATH | unix.O_DIRECTORY | unix.O_CLOEXEC, Resolve: unix.RESOLVE_NO_SYMLINKS}
	fd, err := unix.Openat2(from, cmp.Or(dir, "."), &how)
	if err == nil || errors.Is(err, unix.ENOENT) {
		return Place{fd, last, path.Join(fromPath, dir, last)}, err
	}
	start := map[bool]string{true: "/", false: "."}[path.IsAbs(name)]
	if fd, err = unix.Openat(from, start, int(how.Flags), 0); err != nil {
		return Place{}, err
	}
	for part := range strings.FieldsFuncSeq(dir, func(r rune) bool { return r == '/' }) {
		p, err := w.follow(Place{fd, part, path.Join(fromPath, part)})
		if err != nil {
			return Place{}, err
		}
		fd, err = unix.Openat(p.Dir, p.Name, int(how.Flags)|p.noFollow(), 0)
		if p.Close(); err != nil {
			return Place{}, err
		}
		fromPath = p.Path
	}
	return Place{fd, last, path.Join(fromPath, last)}, nil
}

// follow takes over a place, and returns the one that it leads to, which is itself unless it is a symlink.
func (w *walk) follow(p Place) (Place, error) {
	fd, link, err := p.look(unix.O_NOFOLLOW)
	if errors.Is(err, unix.ENOENT) {
		return p, nil
	}
	if err != nil {
		p.Close()
		return Place{}, err
	}
	defer unix.Close(fd)
	if link.Mode&unix.S_IFMT != unix.S_IFLNK {
		return p, nil
	}
	dir, err := folderOf(p.Dir)
	if err == nil && !dir.trusts(&link) {
		err = &PlantedError{p.Path, fmt.Sprintf("a symlink that uid %d made", link.Uid)}
	}
	if err == nil && dir.proc {
		return p, nil // Its text may be no path, so the kernel follows it.
	}
	defer p.Close()
	if w.links++; err != nil || w.links > maxLinks {
		return Place{}, cmp.Or(err, error(unix.ELOOP))
	}
	text := make([]byte, unix.PathMax)
	n, err := unix.Readlinkat(fd, "", text)
	if err != nil {
		return Place{}, err
	}
	target, err := w.locate(p.Dir, path.Dir(p.Path), string(text[:n]))
	if err == nil {
		target, err = w.follow(target)
	}
	// Whoever may write to a folder can give root's link there the name of another file.
	if err == nil && !dir.guarded() && !dir.owns(target) {
		target.Close()
		return Place{}, &PlantedError{p.Path, "a symlink in a folder where other users can rename it"}
	}
	return target, err
}

// noFollow is the flag for opening a place that has been followed. One in /proc may still be a link.
func (p Place) noFollow() int {
	if dir, err := folderOf(p.Dir); err == nil && dir.proc {
		return 0
	}
	return unix.O_NOFOLLOW
}

// look gets hold of the file without opening it, which a device would notice.
func (p Place) look(flags int) (fd int, stat unix.Stat_t, err error) {
	if fd, err = unix.Openat(p.Dir, p.Name, unix.O_PATH|unix.O_CLOEXEC|flags, 0); err != nil {
		return -1, stat, err
	}
	if err = unix.Fstat(fd, &stat); err != nil {
		_ = unix.Close(fd)
	}
	return fd, stat, err
}

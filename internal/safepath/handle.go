package safepath

import (
	"path"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// Handle is a file that is held without being open, so that it stays the same
// file whatever happens to its names.
type Handle struct {
	unix.Stat_t
	// Path is where it was found; see [Place].
	Path string
	fd   int
}

// Hold gets hold of the file, which may be a symlink.
func (p Place) Hold() (*Handle, error) { return p.hold(unix.O_NOFOLLOW) }

func (p Place) hold(flags int) (*Handle, error) {
	fd, stat, err := p.look(flags)
	if err != nil {
		return nil, err
	}
	dir, err := folderOf(p.Dir)
	if err == nil {
		err = dir.admit(p, &stat)
	}
	if err != nil {
		_ = unix.Close(fd)
		return nil, err
	}
	return &Handle{stat, p.Path, fd}, nil
}

// Hold is [Place.Hold] by a path. As for the kernel, one that ends in a slash means what a symlink leads to.
func Hold(name string) (*Handle, error) {
	if strings.HasSuffix(name, "/") {
		return HoldTarget(name)
	}
	p, err := Locate(name)
	if err != nil {
		return nil, err
	}
	defer p.Close()
	return p.Hold()
}

// HoldTarget gets hold of what a path leads to, which is never a symlink.
func HoldTarget(name string) (*Handle, error) {
	p, err := Resolve(name)
	if err != nil {
		return nil, err
	}
	defer p.Close()
	h, err := p.hold(p.noFollow())
	if err == nil && h.Is(unix.S_IFLNK) {
		h.Close()
		return nil, &PlantedError{p.Path, "being replaced"}
	}
	return h, err
}

// Close lets go of the file.
func (h *Handle) Close() { _ = unix.Close(h.fd) }

// Is reports whether the file is of a kind, such as S_IFDIR.
func (h *Handle) Is(kind uint32) bool { return h.Mode&unix.S_IFMT == kind }

// Child returns a place in a folder. It is valid until the handle is closed, and is not closed itself.
func (h *Handle) Child(name string) Place { return Place{h.fd, name, path.Join(h.Path, name)} }

// Chown sets the owner and the group. An id of -1 stays as it is.
func (h *Handle) Chown(uid, gid int) error {
	return unix.Fchownat(h.fd, "", uid, gid, unix.AT_EMPTY_PATH)
}

// Chmod sets the mode of a file that is no symlink.
func (h *Handle) Chmod(mode uint32) error {
	// Only new kernels do this by a descriptor. The caller's thread may have a root of its own, with no /proc.
	result := make(chan error)
	go func() { result <- unix.Chmod(procPath(h.fd), mode) }()
	return <-result
}

// Pinned returns a path that leads to this very file, for a system call that takes
// no descriptor. Under a root that has no /proc, it is the plain path, and ok is false.
func (h *Handle) Pinned() (name string, ok bool) { return pinned(h.fd, h.Path) }

// Pinned is like [Handle.Pinned]. Only the folder is fixed, so the call must not follow the last part.
func (p Place) Pinned() string {
	dir, _ := pinned(p.Dir, path.Dir(p.Path))
	return dir + "/" + p.Name
}

func pinned(fd int, plain string) (string, bool) {
	var system unix.Statfs_t
	if unix.Statfs("/proc/self/fd", &system) != nil || system.Type != unix.PROC_SUPER_MAGIC {
		return plain, false
	}
	return procPath(fd), true
}

func procPath(fd int) string { return "/proc/self/fd/" + strconv.Itoa(fd) }

package safepath

import (
	"cmp"
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/ids"
)

// PlantedError refuses a file that a user other than root may have put in root's way.
type PlantedError struct{ Path, What string }

func (e *PlantedError) Error() string {
	return fmt.Sprintf("%s is %s, and is not trusted; remove it, or name the real file", e.Path, e.What)
}

// unmapped is how a user namespace shows an owner from outside it, such as the host's root.
const unmapped = 65534

// ours reports whether an owner is root, or whoever runs this in its stead.
func ours(uid uint32) bool { return uid == 0 || int(uid) == unix.Geteuid() }

// folder says who can have put a name there.
type folder struct {
	unix.Stat_t
	proc bool
	// sealed marks one whose names come from the kernel, or from a container's host.
	sealed bool
}

const configfsMagic = 0x62656570

func folderOf(fd int) (f folder, err error) {
	var system unix.Statfs_t
	err = cmp.Or(unix.Fstat(fd, &f.Stat_t), unix.Fstatfs(fd, &system))
	return f.on(&system), err
}

// on adds what follows from the folder's file system.
func (f folder) on(system *unix.Statfs_t) folder {
	const procRoot = 1 // The links below it lead where a process likes.
	switch system.Type {
	case unix.PROC_SUPER_MAGIC:
		f.proc, f.sealed = true, f.Ino == procRoot
	case unix.SYSFS_MAGIC, configfsMagic, unix.TRACEFS_MAGIC, unix.DEBUGFS_MAGIC:
		// These have no hard link, no FIFO, and no user's link that leads out. Nor would they bear the
		// checks: configfs numbers a file anew at each look, and tracefs acts on O_TRUNC itself.
		f.sealed = true
	default:
		f.sealed = f.Uid == unmapped && system.Flags&unix.ST_RDONLY != 0
	}
	return f
}

// trusts reports whether root made a symlink here. One with two names may be a user's hard link to root's.
func (f folder) trusts(link *unix.Stat_t) bool {
	return f.sealed || ours(link.Uid) && (link.Nlink == 1 || f.private())
}

// private reports whether root alone can add a name. The group root does not count: it is any service's that names none.
func (f folder) private() bool {
	return f.sealed || f.proc || ours(f.Uid) && f.Mode&0o022 == 0
}

// keeps reports whether root alone can replace a file of root's, as in /tmp.
func (f folder) keeps() bool { return f.private() || ours(f.Uid) && f.Mode&unix.S_ISVTX != 0 }

// guarded is keeps, but lets in the user system, and the groups root and system: Android gives it /data, and has root's links there.
func (f folder) guarded() bool {
	const system = uint32(ids.System)
	closed := f.Mode&0o002 == 0 && (f.Mode&0o020 == 0 || f.Gid == 0 || f.Gid == system)
	return f.keeps() || (ours(f.Uid) || f.Uid == system) && (closed || f.Mode&unix.S_ISVTX != 0)
}

// owns reports whether a file belongs to the user whose folder this is, who so gains nothing by leading root to it.
func (f folder) owns(p Place) bool {
	var stat unix.Stat_t
	return unix.Fstatat(p.Dir, p.Name, &stat, unix.AT_SYMLINK_NOFOLLOW) == nil && f.isOwners(&stat)
}

func (f folder) isOwners(file *unix.Stat_t) bool { return file.Uid == f.Uid && !ours(f.Uid) }

// admit refuses a hard link that may lead to a file which its maker could not touch.
func (f folder) admit(p Place, file *unix.Stat_t) error {
	if f.private() || file.Mode&unix.S_IFMT == unix.S_IFDIR || f.isOwners(file) {
		return nil
	}
	// A link that was removed just after it had been opened would not be counted.
	var now unix.Stat_t
	if file.Nlink > 1 {
		return &PlantedError{p.Path, "a hard link in a folder that other users can write to"}
	} else if err := unix.Fstatat(p.Dir, p.Name, &now, unix.AT_SYMLINK_NOFOLLOW); err != nil {
		return err
	} else if now.Dev != file.Dev || now.Ino != file.Ino || now.Nlink > 1 {
		return &PlantedError{p.Path, "being replaced"}
	}
	return nil
}

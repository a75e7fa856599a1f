package selinux

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/safepath"
)

// Relabel labels a file or a tree. It carries on after a failure, and returns the first.
func (c *FileContexts) Relabel(top string, how rc.Relabel) error {
	file, err := safepath.Hold(top)
	if err != nil {
		return &fs.PathError{Op: "label", Path: top, Err: err}
	}
	defer file.Close()
	return c.relabelTree(file, file.Dev, how)
}

// maxDepth bounds the descriptors that a walk holds, however deep a user has made a tree.
const maxDepth = 256

func (c *FileContexts) relabelTree(file *safepath.Handle, device uint64, how rc.Relabel) error {
	isDir := file.Is(unix.S_IFDIR)
	if isDir && file.Dev != device && !how.CrossFilesystems {
		return nil
	}
	firstErr := c.relabel(file)
	if !isDir || !how.Recursive || staysOut(file.Path, how) {
		return firstErr
	}
	if strings.Count(file.Path, "/") >= maxDepth {
		return cmp.Or(firstErr, fmt.Errorf("%.100s is more than %d folders deep", file.Path, maxDepth))
	}
	dir, _ := file.Pinned()
	entries, err := os.ReadDir(dir)
	firstErr = cmp.Or(firstErr, err)
	for _, entry := range entries {
		place := file.Child(entry.Name())
		child, err := place.Hold()
		if err != nil {
			firstErr = cmp.Or(firstErr, fmt.Errorf("label %s: %w", place.Path, err))
			continue
		}
		firstErr = cmp.Or(firstErr, c.relabelTree(child, device, how))
		child.Close()
	}
	return firstErr
}

// staysOut reports whether a folder holds what Android labels by other rules:
// the data of apps, or that which needs a user's key.
func staysOut(dir string, how rc.Relabel) bool {
	parent := filepath.Dir(dir)
	apps := dir == "/data/data" || slices.Contains([]string{"/data/user", "/data/user_de"}, parent)
	locked := filepath.Dir(parent) == "/data" && strings.HasSuffix(parent, "_ce")
	return apps && !how.DataData || locked && how.SkipCE
}

var kinds = map[uint32]fs.FileMode{
	unix.S_IFDIR: fs.ModeDir, unix.S_IFLNK: fs.ModeSymlink, unix.S_IFIFO: fs.ModeNamedPipe, unix.S_IFSOCK: fs.ModeSocket,
	unix.S_IFBLK: fs.ModeDevice, unix.S_IFCHR: fs.ModeDevice | fs.ModeCharDevice,
}

func (c *FileContexts) relabel(file *safepath.Handle) error {
	label, err := c.labelOf(file.Path, kinds[file.Mode&unix.S_IFMT])
	if label == "" {
		return err
	}
	// A pinned name is a link to the file, and is followed no further even if that is a symlink.
	get, set := unix.Getxattr, unix.Setxattr
	name, pinned := file.Pinned()
	if !pinned {
		get, set = unix.Lgetxattr, unix.Lsetxattr
	}
	present := make([]byte, maxLabel)
	if n, err := get(name, attribute, present); err == nil && labelIn(present[:n]) == label {
		return nil
	}
	// On some file systems the policy alone gives the labels.
	if err := set(name, attribute, []byte(label+"\x00"), 0); err != nil && !errors.Is(err, unix.ENOTSUP) {
		return fmt.Errorf("label %s as %s: %w", file.Path, label, err)
	}
	return nil
}

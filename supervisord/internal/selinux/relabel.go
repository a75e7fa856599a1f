package selinux

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/rc"
)

// Relabel labels a file or a tree. It carries on after a failure, and returns the first.
func (c *FileContexts) Relabel(top string, how rc.Relabel) error {
	dir, firstErr := filepath.EvalSymlinks(filepath.Dir(top))
	if firstErr != nil {
		return firstErr
	}
	top = filepath.Join(dir, filepath.Base(top))
	var device uint64
	_ = filepath.Walk(top, func(path string, info fs.FileInfo, err error) error { // It only ever skips.
		if err != nil {
			firstErr = cmp.Or(firstErr, err)
			return nil
		}
		if stat := info.Sys().(*syscall.Stat_t); path == top {
			device = stat.Dev
		} else if info.IsDir() && stat.Dev != device && !how.CrossFilesystems {
			return filepath.SkipDir
		}
		firstErr = cmp.Or(firstErr, c.relabel(path, info.Mode()))
		if info.IsDir() && (!how.Recursive || staysOut(path, how)) {
			return filepath.SkipDir
		}
		return nil
	})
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

func (c *FileContexts) relabel(path string, mode fs.FileMode) error {
	label, err := c.labelOf(path, mode)
	if label == "" {
		return err
	}
	present := make([]byte, maxLabel)
	if n, err := unix.Lgetxattr(path, attribute, present); err == nil && labelIn(present[:n]) == label {
		return nil
	}
	// On some file systems the policy alone gives the labels.
	if err := unix.Lsetxattr(path, attribute, []byte(label+"\x00"), 0); err != nil && !errors.Is(err, unix.ENOTSUP) {
		return fmt.Errorf("label %s as %s: %w", path, label, err)
	}
	return nil
}

package propstore

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/proto/sysprop"
)

// readLegacy reads the format of Android 8 and before: one file per property.
func (s *Store) readLegacy(root devicefs.Root) error {
	dir := filepath.Dir(s.path)
	entries, err := root.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), "persist.") {
			continue
		}
		path := filepath.Join(dir, entry.Name())
		value, err := readLegacyValue(root, path)
		if err != nil {
			s.Problems = append(s.Problems, fmt.Errorf(`%w; it is left where it is, and "initkit prop store set" can add its value`, err))
			continue
		}
		s.Records = append(s.Records, sysprop.Property{Name: entry.Name(), Value: value})
		s.legacy = append(s.legacy, path)
	}
	return err
}

func readLegacyValue(root devicefs.Root, path string) (string, error) {
	data, err := root.Trusted(path, sysprop.MaxValueLen)
	if err != nil {
		return "", err
	}
	if err := cmp.Or(checkPrivate(root, path), sysprop.Validate(filepath.Base(path), string(data))); err != nil {
		return "", &fs.PathError{Op: "read", Path: path, Err: err}
	}
	return string(data), nil
}

func checkPrivate(root devicefs.Root, path string) error {
	info, err := root.Lstat(path)
	if err != nil {
		return err
	}
	dirInfo, err := root.Stat(filepath.Dir(path))
	if err != nil {
		return err
	}
	// A file that is not written yet has no owner, and will be root's.
	file, written := info.Sys().(*syscall.Stat_t)
	switch {
	case written && file.Uid != 0 && file.Uid != dirInfo.Sys().(*syscall.Stat_t).Uid:
		return errors.New("it belongs to another user")
	case info.Mode()&0o077 != 0:
		return errors.New("its group or others have access to it")
	case written && file.Nlink != 1:
		return errors.New("it has a hard link")
	}
	return nil
}

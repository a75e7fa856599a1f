package propstore

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/initkit/initkit/internal/textfile"
	"github.com/initkit/initkit/proto/sysprop"
)

// readLegacy reads the format of Android 8 and before: one file per property.
func (s *Store) readLegacy() error {
	dir := filepath.Dir(s.path)
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), "persist.") {
			continue
		}
		path := filepath.Join(dir, entry.Name())
		value, err := readLegacyValue(path)
		if err != nil {
			s.Problems = append(s.Problems, fmt.Errorf(`%w; it is left where it is, and "initkit prop store set" can add its value`, err))
			continue
		}
		s.Records = append(s.Records, sysprop.Property{Name: entry.Name(), Value: value})
		s.legacy = append(s.legacy, path)
	}
	return err
}

func readLegacyValue(path string) (string, error) {
	data, err := textfile.ReadTrusted(path, sysprop.MaxValueLen)
	if err != nil {
		return "", err
	}
	var file, dir syscall.Stat_t
	switch err = errors.Join(syscall.Lstat(path, &file), syscall.Stat(filepath.Dir(path), &dir)); {
	case err != nil:
	case file.Uid != 0 && file.Uid != dir.Uid:
		err = errors.New("it belongs to another user")
	case file.Mode&0o077 != 0:
		err = errors.New("its group or others have access to it")
	case file.Nlink != 1:
		err = errors.New("it has a hard link")
	default:
		err = sysprop.Validate(filepath.Base(path), string(data))
	}
	if err != nil {
		return "", &fs.PathError{Op: "read", Path: path, Err: err}
	}
	return string(data), nil
}

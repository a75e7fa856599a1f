package rootfs

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Write creates the entries under dir, with the given ids standing for root's.
func Write(dir string, entries []Entry, uid, gid int) error {
	for _, e := range entries {
		name := filepath.Join(dir, e.Path)
		if err := create(name, e); err != nil {
			return err
		}
		if err := os.Lchown(name, uid, gid); err != nil {
			return err
		}
		// After the change of owner, which clears the set-id bits.
		if e.Mode&fs.ModeSymlink == 0 {
			if err := os.Chmod(name, e.Mode); err != nil {
				return err
			}
		}
	}
	return nil
}

func create(name string, e Entry) error {
	switch {
	case e.Mode.IsDir():
		return os.MkdirAll(name, 0o700)
	case e.Mode&fs.ModeSymlink != 0:
		return os.Symlink(e.Target, name)
	case e.Source == "":
		return os.WriteFile(name, e.Data, 0o600)
	}
	source, err := os.Open(e.Source)
	if err != nil {
		return err
	}
	defer source.Close()
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, source)
	return errors.Join(err, file.Close())
}

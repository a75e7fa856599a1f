package rootfs

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// Write creates the entries under dir, with the given ids standing for root's.
func Write(dir string, entries []Entry, uid, gid int) error {
	written := FirstNames{}
	for _, e := range entries {
		name := filepath.Join(dir, e.Path)
		// A link fails across the sandbox's mounts.
		if first := written.Before(e); first != "" && os.Link(filepath.Join(dir, first), name) == nil {
			continue
		}
		if err := create(name, e); err != nil {
			return err
		}
	}
	// Folders last, since their modes may shut the caller out.
	for _, e := range slices.Backward(entries) {
		name := filepath.Join(dir, e.Path)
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
	}
	contents, _, err := e.Open()
	if err != nil {
		return err
	}
	defer contents.Close()
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, contents)
	return errors.Join(err, file.Close())
}

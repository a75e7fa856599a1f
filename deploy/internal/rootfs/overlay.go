package rootfs

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"syscall"
)

// Overlay copies a folder of the host over the tree, without the write bits of
// group and others: a checkout often has them, and the daemons refuse such files.
func (t Tree) Overlay(dir string) error {
	if dir == "" {
		return errors.New("an overlay's name is empty")
	}
	if err := t.copyIn(dir); err != nil {
		return fmt.Errorf("overlay %s: %w", dir, err)
	}
	return nil
}

func (t Tree) copyIn(dir string) error {
	root, err := filepath.Abs(dir)
	if err == nil {
		root, err = filepath.EvalSymlinks(root)
	}
	if err != nil {
		return err
	}
	var top syscall.Stat_t
	if err := syscall.Stat(root, &top); err != nil {
		return err
	}
	return filepath.WalkDir(root, func(source string, d fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		info, err := d.Info()
		if err != nil {
			return err
		}
		return t.addFromHost(path.Join("/", strings.TrimPrefix(source, root)), source, info, top.Gid)
	})
}

// addFromHost takes the group of the overlay's own folder, which stands for root's.
func (t Tree) addFromHost(name, source string, info fs.FileInfo, usualGroup uint32) error {
	stat, _ := info.Sys().(*syscall.Stat_t) // It always is one, on Linux.
	e := Entry{Path: path.Join(t.Resolve(path.Dir(name)), path.Base(name)), Mode: info.Mode() &^ 0o022}
	e.Withheld = e.Mode & unfitForRoot(stat, usualGroup)
	e.Mode &^= e.Withheld
	switch {
	case e.Mode.IsDir() && t[t.Resolve(e.Path)].Mode.IsDir():
		// A link to a folder, such as /lib in many distributions, stands for that folder.
	case e.Mode.IsDir():
		t.Add(e)
	case e.Path == "/":
		return fmt.Errorf("it is not a folder; put the file in one, laid out like the device, such as DIR/system/etc/init/%s", info.Name())
	case e.Mode.IsRegular():
		e.Source = source
		if stat.Nlink > 1 {
			e.Inode = Inode{stat.Dev, stat.Ino}
		}
		t.Add(e)
	case e.Mode&fs.ModeSymlink != 0:
		target, err := os.Readlink(source)
		t.Symlink(e.Path, target)
		return err
	default:
		return fmt.Errorf("%s is not a file, a folder or a symlink", source)
	}
	return nil
}

// unfitForRoot returns the bits that would grant more, once the file is root's, than they did.
func unfitForRoot(stat *syscall.Stat_t, usualGroup uint32) (bits fs.FileMode) {
	if stat.Uid != 0 {
		bits |= fs.ModeSetuid
	}
	if stat.Gid != 0 {
		bits |= fs.ModeSetgid
	}
	// Each service without a group of its own is in the group root. It must not get what was meant for shadow.
	if stat.Gid != 0 && stat.Gid != usualGroup {
		others := fs.FileMode(stat.Mode & 0o007)
		bits |= 0o070 &^ (others << 3)
	}
	return bits
}

// WithoutSetID takes the set-id bits from a tree that will not belong to root.
func (t Tree) WithoutSetID() {
	for name, e := range t {
		bits := e.Mode & (fs.ModeSetuid | fs.ModeSetgid)
		e.Mode &^= bits
		e.Withheld |= bits
		t[name] = e
	}
}

// Warnings names the files that have lost bits of their modes.
func (t Tree) Warnings() (warnings []string) {
	for _, e := range t.Entries() {
		switch {
		case e.Withheld&0o070 != 0 && e.Withheld&(fs.ModeSetuid|fs.ModeSetgid) == 0:
			warnings = append(warnings, e.Path+" gets another group, so it loses its group's permissions")
		case e.Withheld != 0 && !e.Mode.IsDir(): // A shared checkout has the set-gid bit on every folder.
			warnings = append(warnings, e.Path+" gets another owner or group, so it loses its set-id bit")
		}
	}
	return warnings
}

// Package mounts mounts file systems and turns swap on, singly or by an fstab.
package mounts

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/fstab"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/safepath"
)

const commandPatience = 5 * time.Second

// Mount carries out the mount command, up to [Finish].
func Mount(op rc.Mount) error {
	source, isLoop := strings.CutPrefix(op.Source, "loop@")
	op.Loop = op.Loop || isLoop
	var patience time.Duration
	if op.Wait {
		patience = commandPatience
	}
	source, err := locate(source, patience)
	if err == nil && op.MakeDir {
		err = safepath.MkdirAll(op.Target, 0o755)
	}
	if err != nil {
		return err
	}
	return mount(source, op.Target, op.Type, op.Options)
}

// onlyPropagates reports whether a mount is there already, and only its propagation is to change.
func onlyPropagates(target string, options fstab.Options) bool {
	const otherWork = unix.MS_BIND | unix.MS_MOVE | unix.MS_REMOUNT
	if propagation(options) == 0 || options.Flags&otherWork != 0 {
		return false
	}
	resolved, err := filepath.EvalSymlinks(target)
	return err == nil && (resolved == "/" || isMountPoint(resolved))
}

// propagation returns the flags that the kernel takes only in a call of their own.
func propagation(options fstab.Options) uintptr {
	if options.Flags&fstab.Propagations != 0 {
		return options.Flags & (fstab.Propagations | unix.MS_REC)
	}
	return options.Propagation
}

func mount(source, target, kind string, options fstab.Options) error {
	if onlyPropagates(target, options) {
		return nil // Finish sees to that.
	}
	options.Flags &^= fstab.Propagations
	if options.Loop {
		loop, err := attach(source, options)
		if err != nil {
			return err
		}
		defer loop.Close()
		source = loop.Name()
	}
	if options.Flags&(unix.MS_BIND|unix.MS_MOVE|unix.MS_REMOUNT) != 0 {
		return mountAs(source, target, kind, options)
	}
	if kind == "auto" {
		kind = readHead(source, superblocksEnd).fileSystem().kind
		if kind == "" {
			return fmt.Errorf("%s holds no file system that initkit recognises; name the type", source)
		}
	}
	// As for mount(8), a list of types is tried in turn.
	var err error
	for kind := range strings.SplitSeq(kind, ",") {
		err = mountAs(source, target, kind, options)
		if err == nil {
			break
		}
	}
	return err
}

func mountAs(source, target, kind string, options fstab.Options) error {
	call := func(source string) error {
		return pinned(target, func(target string) error { return unix.Mount(source, target, kind, options.Flags, options.Data) })
	}
	var err error
	if options.Flags&(unix.MS_BIND|unix.MS_MOVE) != 0 && options.Flags&unix.MS_REMOUNT == 0 {
		err = pinned(source, call)
	} else {
		err = call(source) // A device's name stands in the table of mounts.
	}
	switch {
	case errors.Is(err, unix.ENODEV):
		return fmt.Errorf("the kernel has no file system %q; build it in, or load its module first", kind)
	case errors.Is(err, unix.EINVAL):
		return fmt.Errorf("%w (the type or an option is wrong, or the file system is damaged; the kernel's log may say which)", err)
	case errors.Is(err, unix.ENOENT) && !exists(target):
		return fmt.Errorf("the mount point %s: %w", target, err)
	case errors.Is(err, unix.ENOENT):
		return fmt.Errorf("the source %s: %w", source, err)
	}
	return err
}

// pinned calls use with a name for the file at path that nobody can redirect.
func pinned(path string, use func(name string) error) error {
	file, err := safepath.HoldTarget(path)
	if err != nil {
		return err
	}
	defer file.Close()
	name, _ := file.Pinned()
	return use(name)
}

// The flags that a bind mount can have of its own. statfs(2) reports them with the same numbers.
const restrictions = unix.MS_RDONLY | unix.MS_NOSUID | unix.MS_NODEV | unix.MS_NOEXEC

// Finish gives a new mount the flags that the kernel does not take as it mounts. It may be repeated.
func Finish(target string, options fstab.Options) error {
	if err := restrict(target, options); err != nil || propagation(options) == 0 {
		return err
	}
	return pinned(target, func(target string) error { return unix.Mount("", target, "", propagation(options), "") })
}

// restrict gives a new bind mount the flags that the kernel ignores as it binds.
func restrict(target string, options fstab.Options) error {
	if options.Flags&(unix.MS_BIND|unix.MS_REMOUNT) != unix.MS_BIND || options.Flags&restrictions == 0 {
		return nil
	}
	err := pinned(target, func(target string) error {
		var now unix.Statfs_t
		err := unix.Statfs(target, &now)
		if err == nil {
			err = unix.Mount("", target, "", unix.MS_REMOUNT|unix.MS_BIND|(options.Flags|uintptr(now.Flags))&restrictions, "")
		}
		if err == nil && options.Flags&unix.MS_REC != 0 {
			// These four have the same numbers as attributes, too.
			err = unix.MountSetattr(unix.AT_FDCWD, target, unix.AT_RECURSIVE, &unix.MountAttr{Attr_set: uint64(options.Flags & restrictions)})
		}
		return err
	})
	if err != nil {
		return errors.Join(fmt.Errorf("restrict the bind mount: %w", err), Unmount(target))
	}
	return nil
}

// Unmount unmounts the topmost mount at target.
func Unmount(target string) error {
	unmount := func(find func(string) (safepath.Place, error)) error {
		// Only the folder above is held, or the mount would be busy.
		place, err := find(target)
		if err != nil {
			return err
		}
		defer place.Close()
		return unix.Unmount(place.Pinned(), unix.UMOUNT_NOFOLLOW)
	}
	// To look for a symlink first would fail, or block, on a mount whose server has gone.
	err := unmount(safepath.Locate)
	if errors.Is(err, unix.EINVAL) {
		err = unmount(safepath.Resolve)
	}
	if errors.Is(err, unix.EINVAL) {
		return errors.New("it is not a mount point, or belongs to the container's host")
	}
	return err
}

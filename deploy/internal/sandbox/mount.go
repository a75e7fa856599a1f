package sandbox

import (
	"fmt"

	"golang.org/x/sys/unix"
)

const hardened = unix.MS_NOSUID | unix.MS_NODEV | unix.MS_NOEXEC

func mount(source, target, kind string, flags uintptr, options string) error {
	if err := unix.Mount(source, target, kind, flags, options); err != nil {
		return fmt.Errorf("mount %q on %s: %w", source, target, err)
	}
	return nil
}

// bindMount shows source at target, with the mounts under it.
func bindMount(source, target string, restrictions uint64) error {
	if err := mount(source, target, "", unix.MS_BIND|unix.MS_REC, ""); err != nil {
		return err
	}
	return restrict(target, restrictions)
}

func restrict(target string, restrictions uint64) error {
	if err := unix.MountSetattr(unix.AT_FDCWD, target, unix.AT_RECURSIVE, &unix.MountAttr{Attr_set: restrictions}); err != nil {
		return fmt.Errorf("restrict the mount on %s: %w", target, err)
	}
	return nil
}

package reaper

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// protectFolder keeps other users from adding files to a folder that the daemons
// trust. A tmpfs, such as the kernel's first root, is open to everyone by default.
func protectFolder(path string) error {
	const (
		othersWrite = 0o022
		// unmapped is how a user namespace shows an owner from outside it.
		unmapped = 65534
	)
	var stat unix.Stat_t
	if unix.Stat(path, &stat) != nil {
		return nil // Whatever failed to make it has said so.
	}
	if stat.Mode&othersWrite != 0 {
		if err := unix.Chmod(path, 0o755); err != nil {
			return fmt.Errorf("other users may write to %s, and its mode cannot be changed: %w", path, err)
		}
	}
	if stat.Uid != 0 && stat.Uid != unmapped && int(stat.Uid) != os.Geteuid() {
		return fmt.Errorf("%s belongs to uid %d, so that user can become root; give the files to root", path, stat.Uid)
	}
	return nil
}

// protectLinks has the kernel refuse the links by which a user could misdirect a write of root's.
func protectLinks() {
	for _, setting := range []string{"protected_hardlinks", "protected_symlinks"} {
		_ = os.WriteFile("/proc/sys/fs/"+setting, []byte("1"), 0) // The rc commands look for such links in any case.
	}
}

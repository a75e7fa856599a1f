package device

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// Await returns once there is a file at path. It asks nothing of ueventd, since
// devtmpfs or an rc file may make the node as well.
func Await(ctx context.Context, path string) error {
	exists := func() bool { return unix.Access(path, unix.F_OK) == nil }
	if exists() {
		return nil
	}
	fd, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK)
	if err != nil {
		return fmt.Errorf("watch for %s: %w", path, err)
	}
	events := os.NewFile(uintptr(fd), "inotify")
	defer events.Close()
	if _, err := unix.InotifyAddWatch(fd, filepath.Dir(path), unix.IN_CREATE|unix.IN_MOVED_TO); err != nil {
		return fmt.Errorf("watch for %s: %w", path, err)
	}
	defer context.AfterFunc(ctx, func() { _ = events.Close() })()
	for buf := make([]byte, 4096); !exists(); {
		if _, err := events.Read(buf); err != nil {
			return fmt.Errorf("watch for %s: %w", path, err)
		}
	}
	return nil
}

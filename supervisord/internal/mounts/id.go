package mounts

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/supervisord/internal/thread"
)

// ID is the kernel's number for a mount, as text. It is empty if there is no such path.
type ID string

// IDOf returns the mount that a path is on. Unlike the device number, it tells a bind mount from its origin.
func IDOf(path string) ID {
	fd, err := unix.Open(path, unix.O_PATH|unix.O_CLOEXEC, 0)
	if err != nil {
		return ""
	}
	defer unix.Close(fd)
	var info []byte
	_ = thread.Outside(func() (err error) { // Without /proc, all paths look alike.
		info, err = os.ReadFile(fmt.Sprintf("/proc/self/fdinfo/%d", fd))
		return err
	})
	_, id, _ := strings.Cut(string(info), "mnt_id:")
	id, _, _ = strings.Cut(id, "\n")
	return ID(strings.TrimSpace(id))
}

func isMountPoint(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && info.Mode().Type() != os.ModeSymlink && IDOf(path) != IDOf(filepath.Dir(path))
}

func sameFile(a, b string) bool {
	one, err := os.Stat(a)
	other, otherErr := os.Stat(b)
	return err == nil && otherErr == nil && os.SameFile(one, other)
}

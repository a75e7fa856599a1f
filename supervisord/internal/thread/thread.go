// Package thread runs a function on a thread with settings of its own, such as
// its root folder, so that the rest of supervisord keeps its.
package thread

import (
	"cmp"
	"fmt"
	"runtime"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/safepath"
)

// Disposable runs f on a thread that ends with it.
func Disposable(f func() error) error {
	return Outside(func() error {
		runtime.LockOSThread()
		// The main thread cannot end, and /proc shows its settings as the daemon's.
		if unix.Gettid() == unix.Getpid() {
			defer runtime.UnlockOSThread()
			return Disposable(f)
		}
		return f()
	})
}

// Within runs f with this root folder and working directory. Empty means /.
func Within(root, dir string, f func() error) error {
	return Disposable(func() error {
		if err := unix.Unshare(unix.CLONE_FS); err != nil {
			return fmt.Errorf("give a thread a working directory of its own: %w", err)
		}
		if root != "" {
			err := safepath.Chdir(root)
			if err == nil {
				err = unix.Chroot(".")
			}
			if err != nil {
				return fmt.Errorf("enter the root %s: %w", root, err)
			}
		}
		if err := safepath.Chdir(cmp.Or(dir, "/")); err != nil {
			return fmt.Errorf("enter the working directory %s: %w", dir, err)
		}
		return f()
	})
}

// Outside runs f with supervisord's own settings, whatever the caller's are.
func Outside(f func() error) error {
	result := make(chan error, 1)
	go func() { result <- f() }()
	return <-result
}

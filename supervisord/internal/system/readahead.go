package system

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/supervisord/internal/thread"
)

// maxReadaheads bounds the threads that prefetch.
const maxReadaheads = 64

// readahead returns at once. What cannot be prefetched is no failure, since nothing depends on it.
func (j *job) readahead(op rc.Readahead) error {
	top, err := filepath.EvalSymlinks(j.absolute(op.Path))
	if err != nil {
		return err
	}
	select {
	case j.readaheads <- struct{}{}:
	default:
		return fmt.Errorf("%d others are still under way", maxReadaheads)
	}
	top = filepath.Join(j.effect.Scope.Root, top)
	go func() {
		defer func() { <-j.readaheads }()
		_ = thread.Disposable(func() error {
			const lowestPriority, thisThread, idleClass = 19, 1, 3 << 13
			_ = unix.Setpriority(unix.PRIO_PROCESS, unix.Gettid(), lowestPriority)
			_, _, _ = unix.Syscall(unix.SYS_IOPRIO_SET, thisThread, 0, idleClass)
			return prefetchTree(top, op.Fully)
		})
	}()
	return nil
}

func prefetchTree(top string, fully bool) error {
	var device uint64
	return filepath.Walk(top, func(path string, info fs.FileInfo, err error) error {
		if err != nil {
			return nil
		}
		if stat := info.Sys().(*syscall.Stat_t); path == top {
			device = stat.Dev
		} else if info.IsDir() && stat.Dev != device {
			return filepath.SkipDir
		}
		if info.Mode().IsRegular() {
			prefetch(path, info.Size(), fully)
		}
		return nil
	})
}

func prefetch(path string, size int64, fully bool) {
	file, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK|unix.O_NOFOLLOW, 0)
	if err != nil {
		return
	}
	defer file.Close()
	if fully {
		_, _ = io.CopyN(io.Discard, file, size)
		return
	}
	// The kernel cuts a request down to the device's window, which is this by default.
	const window = 128 << 10
	for offset := int64(0); offset < size; offset += window {
		_ = unix.Fadvise(int(file.Fd()), offset, window, unix.FADV_WILLNEED)
	}
}

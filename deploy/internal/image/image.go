// Package image writes a device's root file system. The same tree always gives
// the same bytes, whoever writes it and whenever.
package image

import (
	"bufio"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/deploy/internal/rootfs"
)

// Format is a kind of image.
type Format string

// The formats.
const (
	Dir  Format = "dir"
	Tar  Format = "tar"
	CPIO Format = "cpio"
	OCI  Format = "oci"
)

// Image is a device that is about to be written.
type Image struct {
	Root rootfs.Tree
	Arch rootfs.Arch
	// Time is the date of every file.
	Time time.Time
}

// Write puts the image at path. What was there stays until the image is whole.
func (i Image) Write(format Format, path string) error {
	if err := i.checkOutside(path); err != nil {
		return err
	}
	switch {
	case format != Dir && slices.Contains([]string{".xz", ".zst", ".bz2", ".lz4", ".zip"}, filepath.Ext(path)):
		return fmt.Errorf("%s: only .gz is compressed; for another kind, pipe -o - into its program", path)
	case format == Tar:
		return writeFile(path, i.tar)
	case format == CPIO:
		return writeFile(path, i.CPIO)
	case format == OCI && (path == stdout || filepath.Ext(path) == ".tar" || isGzip(path)):
		return writeFile(path, i.ociArchive)
	case format == OCI:
		return writeDir(path, i.ociLayout)
	}
	return writeDir(path, i.dir)
}

const stdout = "-"

func isGzip(path string) bool { return filepath.Ext(path) == ".gz" || filepath.Ext(path) == ".tgz" }

// checkOutside keeps an image from holding the one before it.
func (i Image) checkOutside(path string) error {
	old, err := os.Stat(path)
	if err != nil || path == stdout {
		return nil
	}
	for _, e := range i.Root {
		if info, err := os.Stat(e.Source); err == nil && os.SameFile(old, info) {
			return fmt.Errorf("%s is in an overlay, as the device's %s; write the image elsewhere", path, e.Path)
		}
	}
	return nil
}

func writeFile(path string, fill func(io.Writer) error) error {
	if path == stdout {
		return stream(os.Stdout, false, fill)
	}
	if strings.HasSuffix(path, "/") {
		return fmt.Errorf("%s names a folder, and this format is a file", path)
	}
	compressed := isGzip(path)
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	}
	mode := fs.FileMode(0o666)
	old, err := os.Stat(path)
	if err == nil {
		mode = old.Mode().Perm() // An image may hold keys, and have been closed to others for that reason.
	}
	write := func(name string) error {
		file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE, mode)
		if err != nil {
			return err
		}
		return errors.Join(stream(file, compressed, fill), file.Close())
	}
	// A pipe or a device is written to, and not replaced.
	if err == nil && !old.Mode().IsRegular() {
		return write(path)
	}
	return replace(path, write)
}

func stream(to io.Writer, compressed bool, fill func(io.Writer) error) error {
	buffer := bufio.NewWriter(to)
	var err error
	if compressed {
		zipper := gzip.NewWriter(buffer)
		if err = fill(zipper); err == nil {
			err = zipper.Close()
		}
	} else {
		err = fill(buffer)
	}
	if err != nil {
		return err
	}
	return buffer.Flush()
}

func writeDir(path string, fill func(dir string) error) error {
	switch entries, err := os.ReadDir(path); {
	case path == stdout:
		return errors.New("a folder cannot go to standard output; name a path")
	case errors.Is(err, fs.ErrNotExist):
		return replace(filepath.Clean(path), func(name string) error {
			if err := os.Mkdir(name, 0o700); err != nil {
				return err
			}
			return errors.Join(fill(name), os.Chmod(name, 0o755))
		})
	case err != nil:
		return err
	case len(entries) > 1 || len(entries) == 1 && entries[0].Name() != "lost+found":
		return fmt.Errorf("%s is not empty; remove it, or name another folder", path)
	}
	return fill(path) // In place, since it may be a mounted disk.
}

// replace has create make a file or a folder under another name, and then moves it to path.
func replace(path string, create func(name string) error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	partial := fmt.Sprintf("%s.%d.partial", path, os.Getpid())
	defer os.RemoveAll(partial)
	interrupted, stop := signal.NotifyContext(context.Background(), unix.SIGINT, unix.SIGTERM, unix.SIGHUP)
	defer stop()
	created := make(chan error, 1)
	go func() { created <- create(partial) }()
	select {
	case err := <-created:
		if err != nil {
			return err
		}
	case <-interrupted.Done():
		return context.Cause(interrupted)
	}
	return os.Rename(partial, path)
}

func (i Image) dir(dir string) error {
	dir, err := filepath.EvalSymlinks(dir)
	if err != nil {
		return err
	}
	// The ids are given, since a folder with the set-gid bit would hand on its own group.
	entries := append([]rootfs.Entry{{Path: "/", Mode: fs.ModeDir | 0o755}}, i.Root.Entries()...)
	if err := rootfs.Write(dir, entries, os.Geteuid(), os.Getegid()); err != nil {
		return err
	}
	at := unix.NsecToTimespec(i.Time.UnixNano())
	for _, e := range entries {
		if err := unix.UtimesNanoAt(unix.AT_FDCWD, filepath.Join(dir, e.Path), []unix.Timespec{at, at}, unix.AT_SYMLINK_NOFOLLOW); err != nil {
			return fmt.Errorf("set the date of %s: %w", e.Path, err)
		}
	}
	return nil
}

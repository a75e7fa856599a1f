package system

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/textfile"
	"github.com/initkit/initkit/supervisord/internal/mounts"
	"github.com/initkit/initkit/supervisord/internal/thread"
)

const maxCopySize = 64 << 20

var errSymlink = errors.New("the path is a symlink, which is not followed")

// chmod goes through a descriptor, because only new kernels have a chmod that does not follow a symlink.
func chmod(path string, mode rc.Mode) error {
	fd, err := unix.Open(path, unix.O_PATH|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	var stat unix.Stat_t
	if err := unix.Fstat(fd, &stat); err != nil {
		return err
	}
	if stat.Mode&unix.S_IFMT == unix.S_IFLNK {
		return errSymlink
	}
	return thread.Outside(func() error { return unix.Chmod("/proc/self/fd/"+strconv.Itoa(fd), uint32(mode)) })
}

func chown(path string, owner rc.Owner) error {
	uid, gid := -1, -1
	if owner.User != nil {
		uid = int(*owner.User)
	}
	if owner.Group != nil {
		gid = int(*owner.Group)
	}
	return explainUnmapped(unix.Lchown(path, uid, gid))
}

func explainUnmapped(err error) error {
	if errors.Is(err, unix.EINVAL) {
		return fmt.Errorf("%w (the id is not mapped in this user namespace)", err)
	}
	return err
}

func mkdir(op rc.Mkdir) error {
	if err := unix.Mkdir(op.Path, uint32(op.Mode)); err != nil && !errors.Is(err, unix.EEXIST) {
		return err
	}
	info, err := os.Lstat(op.Path)
	if err != nil {
		return err
	}
	if !info.IsDir() {
		return errors.New("the path exists, and is not a folder")
	}
	if op.Owner.User != nil {
		err = chown(op.Path, op.Owner)
	}
	// The mode is set even when the owner could not be, and last, for the set-id bits.
	if modeErr := chmod(op.Path, op.Mode); err == nil {
		return modeErr
	}
	return err
}

func write(path, text string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC|unix.O_NOFOLLOW|unix.O_NOCTTY, 0o600)
	if errors.Is(err, unix.ELOOP) {
		return errSymlink
	}
	if err != nil {
		return errors.Unwrap(err) // The command names the path already.
	}
	_, err = file.WriteString(text)
	if closeErr := file.Close(); err == nil {
		return closeErr
	}
	return errors.Unwrap(err)
}

func copyFile(op rc.Copy) error {
	if !op.PerLine {
		data, err := textfile.ReadTrusted(op.From, maxCopySize)
		if err != nil {
			return err
		}
		return write(op.To, string(data))
	}
	data, err := readLimited(op.From)
	if err != nil {
		return err
	}
	// It moves tasks between cgroups, where some always refuse or have gone.
	for line := range strings.SplitSeq(data, "\n") {
		if err := write(op.To, line); errors.Is(err, fs.ErrNotExist) || errors.Is(err, errSymlink) {
			return err
		}
	}
	return nil
}

func readLimited(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxCopySize+1))
	if len(data) > maxCopySize {
		return "", fmt.Errorf("%s is larger than the limit of %d bytes", path, maxCopySize)
	}
	return string(data), err
}

func wait(op rc.Wait) error {
	if !mounts.Await(op.Timeout, func() bool { return unix.Access(op.Path, unix.F_OK) == nil }) {
		return fmt.Errorf("it did not appear within %v", op.Timeout)
	}
	return nil
}

// loadExports returns the good lines too when some are bad.
func loadExports(path string) (exports []rc.Variable, err error) {
	text, err := textfile.Read(path)
	for i, line := range strings.Split(text, "\n") {
		fields := strings.Fields(line)
		if len(fields) == 0 {
			continue
		}
		if len(fields) == 3 && fields[0] == "export" {
			if variable, bad := rc.ParseVariable(fields[1], fields[2]); bad == nil {
				exports = append(exports, variable)
				continue
			}
		}
		if err == nil {
			err = fmt.Errorf("%s:%d: expected export NAME VALUE, in UTF-8", path, i+1)
		}
	}
	return exports, err
}

package system

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/safepath"
	"github.com/initkit/initkit/internal/textfile"
	"github.com/initkit/initkit/supervisord/internal/mounts"
)

const maxCopySize = 64 << 20

var errSymlink = errors.New("the path is a symlink, which is not followed")

// holding does some work on a file that cannot be swapped meanwhile.
func holding(path string, work func(*safepath.Handle) error) error {
	file, err := safepath.Hold(path)
	if err != nil {
		return err
	}
	defer file.Close()
	return work(file)
}

func chmod(file *safepath.Handle, mode rc.Mode) error {
	if file.Is(unix.S_IFLNK) {
		return errSymlink
	}
	return file.Chmod(uint32(mode))
}

func chown(file *safepath.Handle, owner rc.Owner) error {
	uid, gid := -1, -1
	if owner.User != nil {
		uid = int(*owner.User)
	}
	if owner.Group != nil {
		gid = int(*owner.Group)
	}
	return explainUnmapped(file.Chown(uid, gid))
}

func explainUnmapped(err error) error {
	if errors.Is(err, unix.EINVAL) {
		return fmt.Errorf("%w (the id is not mapped in this user namespace)", err)
	}
	return err
}

func mkdir(op rc.Mkdir) error {
	err := safepath.At(op.Path, func(dir int, name string) error { return unix.Mkdirat(dir, name, uint32(op.Mode)) })
	if err != nil && !errors.Is(err, unix.EEXIST) {
		return err
	}
	return holding(op.Path, func(dir *safepath.Handle) (err error) {
		if !dir.Is(unix.S_IFDIR) {
			return errors.New("the path exists, and is not a folder")
		}
		if op.Owner.User != nil {
			err = chown(dir, op.Owner)
		}
		// The mode is set even when the owner could not be, and last, for the set-id bits.
		return cmp.Or(err, chmod(dir, op.Mode))
	})
}

func remove(op rc.Remove) error {
	flags := 0
	if op.Dir {
		flags = unix.AT_REMOVEDIR
	}
	return safepath.At(op.Path, func(dir int, name string) error { return unix.Unlinkat(dir, name, flags) })
}

func write(path, text string) error {
	file, err := safepath.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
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
		data, err := textfile.Opener(safepath.OpenToRead).ReadTrusted(op.From, maxCopySize)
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
		err := write(op.To, line)
		if _, planted := errors.AsType[*safepath.PlantedError](err); planted || errors.Is(err, fs.ErrNotExist) || errors.Is(err, errSymlink) {
			return err
		}
	}
	return nil
}

func readLimited(path string) (string, error) {
	file, err := safepath.OpenTarget(path, os.O_RDONLY)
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
	text, err := textfile.Opener(safepath.OpenToRead).Read(path)
	if err == nil {
		err = devicefs.Host.CheckFolders(path)
	}
	if err != nil {
		return nil, err
	}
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

package reaper

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/proc"
)

const propertyDir = "/dev/__properties__"

// ownInDev are the paths that a container must not share with its host. A bound ptmx would not find its pts.
var ownInDev = []string{layout.StateDir, layout.SocketDir, layout.Syslog, propertyDir, "/dev/ptmx", "/dev/.booting", "/dev/.coldboot_done"}

// devIsShared reports whether a container has been given the host's /dev, as by
// "docker run -v /dev:/dev". The boot would replace the host's sockets and properties there.
func devIsShared() bool {
	table, _ := os.ReadFile("/proc/self/mounts") // Without it, the second test has to do.
	for _, m := range slices.Backward(proc.ParseMounts(string(table))) {
		if m.Target == "/dev" && m.Type == "devtmpfs" {
			return true // The kernel has only one.
		}
		if m.Target == "/dev" {
			break
		}
	}
	return isListening(layout.SocketDir + "/property_service")
}

func isListening(path string) bool {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return false
	}
	defer unix.Close(fd)
	err = unix.Connect(fd, &unix.SockaddrUnix{Name: path})
	return err == nil || errors.Is(err, unix.EAGAIN)
}

// coverDev mounts a tmpfs on /dev, and shows the host's devices in it.
func coverDev() error {
	host, err := os.Open("/dev")
	if err != nil {
		return err
	}
	defer host.Close()
	entries, err := host.ReadDir(-1)
	if err != nil {
		return err
	}
	// Or the host would see the new mount too.
	if err := unix.Mount("", "/dev", "", unix.MS_SLAVE|unix.MS_REC, ""); err != nil {
		return err
	}
	if err := unix.Mount("tmpfs", "/dev", "tmpfs", unix.MS_NOSUID, "mode=0755"); err != nil {
		return err
	}
	covered := "/proc/self/fd/" + strconv.Itoa(int(host.Fd()))
	for _, entry := range entries {
		path := "/dev/" + entry.Name()
		if slices.Contains(ownInDev, path) {
			continue
		}
		err := show(covered+"/"+entry.Name(), path, entry.Type())
		if err != nil && !errors.Is(err, fs.ErrNotExist) { // A device may have just been unplugged.
			return err
		}
	}
	return nil
}

// show makes a file appear at a second path.
func show(source, target string, kind fs.FileMode) error {
	var err error
	switch kind {
	case fs.ModeSymlink:
		text, err := os.Readlink(source)
		if err != nil {
			return err
		}
		return os.Symlink(text, target)
	case fs.ModeDir:
		err = os.Mkdir(target, 0o755)
	default:
		err = os.WriteFile(target, nil, 0o600)
	}
	if err != nil {
		return err
	}
	return unix.Mount(source, target, "", unix.MS_BIND|unix.MS_REC, "")
}

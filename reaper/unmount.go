package reaper

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/proc"
)

// unmountAll leaves the file systems clean. Swap and loop devices keep the file
// systems of their files busy, and a loop device may hold another file system.
func (r *reaper) unmountAll() {
	r.stopSwapping()
	for progress := true; progress; {
		progress = detachLoops()
		for _, m := range slices.Backward(r.mounts()) {
			// Unmounting the root "succeeds" by trying a read-only remount.
			progress = m.Target != "/" && unix.Unmount(m.Target, 0) == nil || progress
		}
	}
	// This works on one that is still busy.
	for _, m := range slices.Backward(r.mounts()) {
		err := unix.Mount("", m.Target, "", unix.MS_REMOUNT|unix.MS_RDONLY, "")
		if err != nil && strings.HasPrefix(m.Source, "/") {
			r.log.Printf("%s stays writable: %v", m.Target, err)
		}
	}
}

func (r *reaper) stopSwapping() {
	table, _ := os.ReadFile("/proc/swaps") // A kernel without swap has none.
	for line := range strings.Lines(string(table)) {
		field, _, _ := strings.Cut(line, " ")
		name := proc.Unescape(field)
		if path, err := unix.BytePtrFromString(name); err == nil && strings.HasPrefix(name, "/") {
			if _, _, errno := unix.Syscall(unix.SYS_SWAPOFF, uintptr(unsafe.Pointer(path)), 0, 0); errno != 0 {
				r.log.Printf("%s stays in use as swap: %v", name, errno)
			}
		}
	}
}

// detachLoops reports whether any let go of its file. One that is mounted does so once it is not.
func detachLoops() bool {
	attached := func() []string {
		dirs, _ := filepath.Glob("/sys/block/loop*/loop") // The pattern is well formed.
		return dirs
	}
	before := attached()
	for _, dir := range before {
		// A node of our own, since /dev may have none.
		const node = layout.StateDir + "/loop"
		numbers, _ := os.ReadFile(filepath.Join(filepath.Dir(dir), "dev"))
		first, second, _ := strings.Cut(strings.TrimSpace(string(numbers)), ":")
		major, _ := strconv.Atoi(first)
		minor, err := strconv.Atoi(second)
		if err != nil || unix.Mknod(node, unix.S_IFBLK|0o600, int(unix.Mkdev(uint32(major), uint32(minor)))) != nil {
			continue
		}
		if fd, err := unix.Open(node, unix.O_RDONLY|unix.O_CLOEXEC, 0); err == nil {
			_, _ = unix.IoctlSetInt(fd, unix.LOOP_CLR_FD, 0), unix.Close(fd) // What it keeps busy is reported.
		}
		_ = unix.Unlink(node)
	}
	return len(attached()) < len(before)
}

// mounts returns those that are to go, the oldest first.
func (r *reaper) mounts() []proc.Mount {
	table, err := os.ReadFile("/proc/self/mounts")
	if err != nil {
		r.log.Printf("cannot list the mounts: %v", err)
	}
	return slices.DeleteFunc(proc.ParseMounts(string(table)), func(m proc.Mount) bool { return m.Target == "/proc" || m.Target == "/sys" || m.Target == "/dev" })
}

package reaper

// The Go runtime can exit before any of our code runs, which in PID 1 panics the
// kernel. So make links initkit_entry, in entry_*.s, as the first instruction. It
// removes both causes, and goes on to the runtime. It needs flags for the linker,
// so it is built only with the tag "entry".
//
// A kernel with no console starts PID 1 with no descriptors, and the runtime then
// insists on /dev/null. The entry opens / on each of the descriptors 0 to 2 that
// is closed, and openConsole replaces them once there is a /dev.
//
// The kernel drops a signal that PID 1 has no handler for. The runtime's handlers
// are fatal until signal.Notify has marked the signal as wanted, so the entry
// marks them all ahead of it; see wantedMask.

import (
	"os"

	"golang.org/x/sys/unix"
)

// openConsole gives each standard stream that has only a stand-in the console,
// or else the kernel's log for messages and /dev/null for the rest.
func openConsole(container bool) {
	for fd, fallback := range []string{"/dev/null", "/dev/null", "/dev/kmsg"} {
		var stat unix.Stat_t
		if unix.Fstat(fd, &stat) != nil || stat.Mode&unix.S_IFMT != unix.S_IFDIR {
			continue
		}
		paths := []string{"/dev/console", fallback, "/dev/null"}
		if container {
			paths = []string{"/dev/null"} // The other two would be the host's.
		}
		for _, path := range paths {
			if opened, err := unix.Open(path, unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0); err == nil {
				_, _ = unix.Dup3(opened, fd, 0), unix.Close(opened) // Both descriptors are open.
				if path == "/dev/kmsg" {
					_ = os.WriteFile("/proc/sys/kernel/printk_devkmsg", []byte("on\n"), 0) // Or else it takes only ten lines in five seconds.
				}
				break
			}
		}
	}
}

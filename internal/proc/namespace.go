package proc

import (
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// All returns the processes of this PID namespace, zombies included. Without /proc there are none.
func All() []PID {
	var all []PID
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		if pid, err := strconv.ParseInt(entry.Name(), 10, 32); err == nil {
			all = append(all, PID(pid))
		}
	}
	return all
}

// Contained reports whether this process is in another PID namespace than the one that
// the kernel boots with, as in any container. It looks at root/proc.
func Contained(root string) bool {
	const firstNamespace = 0xEFFFFFFC
	var namespace unix.Stat_t
	// A kernel without namespaces has no such file.
	return unix.Stat(root+"/proc/self/ns/pid", &namespace) == nil && namespace.Ino != firstNamespace
}

package proc

import (
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

// Identity tells a person which process a pid was. It is the process's own word, so no right may rest on it.
type Identity struct {
	Name  string
	Group PID
}

type sighting struct {
	Identity
	pid PID
	at  time.Duration
}

// lastSighting spares a process that asks again and again the cost of a look into /proc.
var lastSighting atomic.Pointer[sighting]

// Identify returns what is known of a process, which is nothing once it has ended.
func Identify(pid PID) Identity {
	const fresh = 20 * time.Millisecond
	now := Now()
	if last := lastSighting.Load(); last != nil && last.pid == pid && now-last.at < fresh {
		return last.Identity
	}
	fd, err := unix.Open("/proc/"+strconv.Itoa(int(pid))+"/comm", unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return Identity{}
	}
	defer unix.Close(fd)
	var name [64]byte
	size, _ := unix.Read(fd, name[:]) // Both fail only if it has just ended.
	group, _ := unix.Getpgid(int(pid))
	seen := Identity{strings.TrimSuffix(string(name[:max(size, 0)]), "\n"), PID(max(group, 0))}
	lastSighting.Store(&sighting{seen, pid, now})
	return seen
}

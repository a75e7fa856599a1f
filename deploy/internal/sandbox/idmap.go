package sandbox

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// mapMethod is how the host's ids reach the outer namespace.
type mapMethod string

const (
	// mapShifted is for root. The device gets ids that nobody on the host has:
	// the kernel lets uid 0 write sysctls and sysfs from any namespace, so the
	// device's root must not be the host's.
	mapShifted mapMethod = "shifted"
	// mapSubordinate is for a user with ranges in /etc/subuid and /etc/subgid.
	mapSubordinate mapMethod = "subordinate"
	// mapSelf is for any other user, who becomes the device's only id.
	mapSelf mapMethod = "self"
)

const (
	// shiftedBase starts a range that distributions give to no user or container.
	shiftedBase = 0x7000_0000
	// shiftedSize holds the ids of all 1,000 Android users.
	shiftedSize = 1 << 27
)

type idMap []syscall.SysProcIDMap

// layers holds the maps from the outer namespace to the host, and from the inner
// to the outer.
type layers struct{ Outer, Inner idMap }

// root returns the outer id of the device's root.
func (l layers) root() int { return l.Inner[0].HostID }

type idPlan struct {
	Method        mapMethod
	Users, Groups layers
}

func planIDs() (idPlan, error) {
	uid, gid := os.Geteuid(), os.Getegid()
	if uid == 0 {
		users, usersOK := shifted(readFile("/proc/self/uid_map"))
		groups, groupsOK := shifted(readFile("/proc/self/gid_map"))
		if usersOK && groupsOK {
			return idPlan{mapShifted, users, groups}, nil
		}
	}
	// /proc/sys belongs to the kernel's uid 0, whatever that is called here.
	var sysctls unix.Stat_t
	if err := unix.Stat("/proc/sys", &sysctls); err != nil {
		return idPlan{}, fmt.Errorf("the sandbox needs /proc: %w", err)
	}
	const overflowID = 65534
	if int(sysctls.Uid) == uid && uid != overflowID {
		return idPlan{}, errors.New("this user namespace maps only the host's root, whom the sandbox could not keep from the host; " +
			"run outside the namespace, or as an ordinary user")
	}
	name := strconv.Itoa(uid)
	if account, err := user.LookupId(name); err == nil {
		name = account.Username
	}
	users, usersOK := subordinate(readFile("/etc/subuid"), name, uid, uid)
	groups, groupsOK := subordinate(readFile("/etc/subgid"), name, uid, gid)
	if usersOK && groupsOK && installed("newuidmap") && installed("newgidmap") {
		return idPlan{mapSubordinate, users, groups}, nil
	}
	return idPlan{mapSelf, self(uid), self(gid)}, nil
}

func readFile(name string) string {
	data, _ := os.ReadFile(name) // An unreadable table offers no ids.
	return string(data)
}

func installed(program string) bool {
	_, err := exec.LookPath(program)
	return err == nil
}

func self(id int) layers {
	return layers{Outer: idMap{{HostID: id, Size: 1}}, Inner: idMap{{Size: 1}}}
}

// shifted keeps all of the caller's ids in the outer layer. The inner one gets
// the unused range, or in a container the upper half of the largest there is.
func shifted(ownMap string) (l layers, ok bool) {
	var largest syscall.SysProcIDMap
	for line := range strings.Lines(ownMap) {
		var first, parent, size int64
		if _, err := fmt.Sscan(line, &first, &parent, &size); err != nil || first >= shiftedBase+shiftedSize {
			continue
		}
		extent := syscall.SysProcIDMap{ContainerID: int(first), HostID: int(first), Size: int(min(size, shiftedBase+shiftedSize-first))}
		if l.Outer = append(l.Outer, extent); extent.Size > largest.Size {
			largest = extent
		}
	}
	size := min(largest.Size/2, shiftedSize)
	l.Inner = idMap{{HostID: largest.HostID + largest.Size - size, Size: size}}
	return l, size > 0
}

// subordinate makes the caller root, and gives the first of their ranges the ids from 1 on.
func subordinate(table, name string, uid, own int) (layers, bool) {
	for line := range strings.Lines(table) {
		owner, numbers, _ := strings.Cut(line, ":")
		var first, size int
		if _, err := fmt.Sscanf(numbers, "%d:%d", &first, &size); err != nil || size <= 0 || owner != name && owner != strconv.Itoa(uid) {
			continue
		}
		l := self(own)
		l.Outer = append(l.Outer, syscall.SysProcIDMap{ContainerID: 1, HostID: first, Size: size})
		l.Inner = append(l.Inner, syscall.SysProcIDMap{ContainerID: 1, HostID: 1, Size: size})
		return l, true
	}
	return layers{}, false
}

// mapWithHelpers writes the outer maps of a process through the set-uid helpers.
func (p idPlan) mapWithHelpers(pid int) error {
	for helper, extents := range map[string]idMap{"newuidmap": p.Users.Outer, "newgidmap": p.Groups.Outer} {
		args := []string{strconv.Itoa(pid)}
		for _, e := range extents {
			args = append(args, strconv.Itoa(e.ContainerID), strconv.Itoa(e.HostID), strconv.Itoa(e.Size))
		}
		if out, err := exec.Command(helper, args...).CombinedOutput(); err != nil {
			return fmt.Errorf("%s: %w: %s", helper, err, strings.TrimSpace(string(out)))
		}
	}
	return nil
}

package mounts

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/fstab"
)

// waitStep is how often Await looks. Its paths are mostly in sysfs or on a mount
// that is yet to come, and inotify reports neither.
const waitStep = 10 * time.Millisecond

// Await reports whether something appeared in time.
func Await(patience time.Duration, appeared func() bool) bool {
	for deadline := time.Now().Add(patience); !appeared(); time.Sleep(waitStep) {
		if !time.Now().Before(deadline) {
			return false
		}
	}
	return true
}

func exists(path string) bool { return unix.Access(path, unix.F_OK) == nil }

// locate returns what to give the kernel for a source. What does not exist is passed
// on, unless it is a path that was to be waited for: it may be a mere name, such as "tmpfs".
func locate(source string, patience time.Duration) (string, error) {
	find, isName := func() string { return node(source) }, false
	if tag, value := fstab.CutTag(source); tag != "" {
		find = func() string {
			if link := node(source); link != "" {
				return link
			}
			return tagged(tag, value)
		}
	} else if name, ok := strings.CutPrefix(source, "mtd@"); ok {
		find = func() string { return mtdBlock(name) }
	} else if isName = patience == 0 || !strings.Contains(source, "/"); isName {
		patience = 0
	}
	var found string
	switch {
	case Await(patience, func() bool { found = find(); return found != "" }):
		return found, nil
	case isName:
		return source, nil
	case patience == 0:
		return "", fmt.Errorf("the source %s: %w", source, fs.ErrNotExist)
	}
	return "", fmt.Errorf("the source %s did not appear within %v", source, patience)
}

// node returns a path if it exists. For Android's name of a block device, which
// only ueventd makes, it may return the kernel's.
func node(name string) string {
	if exists(name) {
		return name
	}
	if dir, base := path.Split(path.Join("/", name)); dir == "/dev/block/" && exists("/dev/"+base) {
		return "/dev/" + base
	}
	return ""
}

// mtdBlock finds a partition in lines such as: mtd3: 00100000 00020000 "system".
func mtdBlock(name string) string {
	table, _ := os.ReadFile("/proc/mtd") // Absent without the driver.
	for line := range strings.Lines(string(table)) {
		if device, _, _ := strings.Cut(line, ":"); strings.HasSuffix(line, ` "`+name+"\"\n") {
			return node("/dev/block/mtdblock" + strings.TrimPrefix(device, "mtd"))
		}
	}
	return ""
}

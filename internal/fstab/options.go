package fstab

import (
	"strings"

	"golang.org/x/sys/unix"
)

// Options are the last two arguments of mount(2).
type Options struct {
	Flags uintptr
	Data  string
}

var mountFlags = map[string]uintptr{
	"defaults": 0, "rw": 0, "ro": unix.MS_RDONLY, "sync": unix.MS_SYNCHRONOUS,
	"noatime": unix.MS_NOATIME, "nodiratime": unix.MS_NODIRATIME, "relatime": unix.MS_RELATIME, "lazytime": unix.MS_LAZYTIME,
	"noexec": unix.MS_NOEXEC, "nosuid": unix.MS_NOSUID, "nodev": unix.MS_NODEV, "nosymfollow": unix.MS_NOSYMFOLLOW,
	"remount": unix.MS_REMOUNT, "bind": unix.MS_BIND, "rec": unix.MS_REC,
	"unbindable": unix.MS_UNBINDABLE, "private": unix.MS_PRIVATE, "slave": unix.MS_SLAVE, "shared": unix.MS_SHARED,
}

// ParseOptions splits a comma list into the kernel's flags and the file system's own options.
func ParseOptions(list string) Options {
	var options Options
	var data []string
	for item := range strings.SplitSeq(list, ",") {
		if flag, ok := mountFlags[item]; ok {
			options.Flags |= flag
		} else if item != "" {
			data = append(data, item)
		}
	}
	options.Data = strings.Join(data, ",")
	return options
}

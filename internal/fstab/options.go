package fstab

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// Options are the options of Android's mount and of mount(8).
type Options struct {
	// Flags and Data are the last two arguments of mount(2).
	Flags uintptr
	Data  string
	// Propagation holds the flags for a call of its own, after the mount.
	Propagation uintptr `json:",omitempty"`
	// Loop puts the source, or the part of it that Offset and SizeLimit give, behind a loop device.
	Loop              bool   `json:",omitempty"`
	Offset, SizeLimit uint64 `json:",omitempty"`

	// An Entry has fields of its own for these.
	Optional, Manual, MakeDir bool `json:"-"`
}

// Propagations are the flags that say where later mounts are seen.
const Propagations = unix.MS_SHARED | unix.MS_PRIVATE | unix.MS_SLAVE | unix.MS_UNBINDABLE

type option func(*Options)

func on(flags uintptr) option { return func(o *Options) { o.Flags |= flags } }

func off(flags uintptr) option { return func(o *Options) { o.Flags &^= flags } }

func recursive(flag uintptr) option { return func(o *Options) { o.Propagation = flag | unix.MS_REC } }

func noEffect(*Options) {}

// options holds those that are the same for every file system.
var options = map[string]option{
	// As in Android, rw does not undo an earlier ro.
	"ro": on(unix.MS_RDONLY), "rw": noEffect, "defaults": noEffect,

	"noexec": on(unix.MS_NOEXEC), "exec": off(unix.MS_NOEXEC),
	"nosuid": on(unix.MS_NOSUID), "suid": off(unix.MS_NOSUID),
	"nodev": on(unix.MS_NODEV), "dev": off(unix.MS_NODEV),
	"nosymfollow": on(unix.MS_NOSYMFOLLOW), "symfollow": off(unix.MS_NOSYMFOLLOW),

	"noatime": on(unix.MS_NOATIME), "atime": off(unix.MS_NOATIME),
	"nodiratime": on(unix.MS_NODIRATIME), "diratime": off(unix.MS_NODIRATIME),
	"relatime": on(unix.MS_RELATIME), "norelatime": off(unix.MS_RELATIME),
	"strictatime": on(unix.MS_STRICTATIME), "nostrictatime": off(unix.MS_STRICTATIME),
	"lazytime": on(unix.MS_LAZYTIME), "nolazytime": off(unix.MS_LAZYTIME),

	"sync": on(unix.MS_SYNCHRONOUS), "async": off(unix.MS_SYNCHRONOUS), "dirsync": on(unix.MS_DIRSYNC),
	"iversion": on(unix.MS_I_VERSION), "noiversion": off(unix.MS_I_VERSION),
	"mand": on(unix.MS_MANDLOCK), "nomand": off(unix.MS_MANDLOCK),
	"silent": on(unix.MS_SILENT), "loud": off(unix.MS_SILENT),

	"remount": on(unix.MS_REMOUNT), "move": on(unix.MS_MOVE),
	"bind": on(unix.MS_BIND), "rbind": on(unix.MS_BIND | unix.MS_REC), "rec": on(unix.MS_REC),

	"shared": on(unix.MS_SHARED), "rshared": recursive(unix.MS_SHARED),
	"private": on(unix.MS_PRIVATE), "rprivate": recursive(unix.MS_PRIVATE),
	"slave": on(unix.MS_SLAVE), "rslave": recursive(unix.MS_SLAVE),
	"unbindable": on(unix.MS_UNBINDABLE), "runbindable": recursive(unix.MS_UNBINDABLE),

	// These say who may mount it by hand. What is left of them here is the restrictions that they imply.
	"user": on(unix.MS_NOEXEC | unix.MS_NOSUID | unix.MS_NODEV), "users": on(unix.MS_NOEXEC | unix.MS_NOSUID | unix.MS_NODEV),
	"owner": on(unix.MS_NOSUID | unix.MS_NODEV), "group": on(unix.MS_NOSUID | unix.MS_NODEV),
	"nouser": noEffect, "nousers": noEffect, "noowner": noEffect, "nogroup": noEffect,

	"noauto": func(o *Options) { o.Manual = true }, "auto": func(o *Options) { o.Manual = false },
	"nofail":  func(o *Options) { o.Optional = true },
	"loop":    func(o *Options) { o.Loop = true },
	"_netdev": noEffect,
}

// OptionNames returns the options that are the same for every file system, and that take no value.
func OptionNames() []string { return slices.Sorted(maps.Keys(options)) }

// IsOption reports whether a word is one of [OptionNames].
func IsOption(word string) bool { return options[word] != nil }

// Add takes in a comma list. What it does not know is for the file system, and is added to Data.
func (o *Options) Add(list string) error {
	for _, item := range splitOptions(list) {
		if apply, known := options[item]; known {
			apply(o)
		} else if err := o.addValued(item); err != nil {
			return err
		}
	}
	return nil
}

func (o *Options) addValued(item string) (err error) {
	name, value, _ := strings.Cut(item, "=")
	switch {
	case name == "offset":
		o.Offset, err = parseBytes(value)
		o.Loop = true
	case name == "sizelimit":
		o.SizeLimit, err = parseBytes(value)
		o.Loop = true
	case name == "loop":
		o.Loop = true // Any free device does as well as the one that is named.
	case strings.EqualFold(name, "X-mount.mkdir"):
		o.MakeDir = true
	case strings.HasPrefix(name, "X-mount.") || strings.HasPrefix(name, "verity."):
		return fmt.Errorf("initkit does not have mount(8)'s option %.60q", name)
	case strings.HasPrefix(strings.ToLower(name), "x-") || name == "comment" || name == "helper" || name == "uhelper":
		// These are notes for other programs.
	case o.Data == "":
		o.Data = item
	default:
		o.Data += "," + item
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

func parseBytes(value string) (uint64, error) {
	n, err := strconv.ParseUint(value, 0, 63)
	if err != nil {
		return 0, fmt.Errorf("%.60q is not a number of bytes", value)
	}
	return n, nil
}

// splitOptions keeps the commas between quotes, which an SELinux context may have.
func splitOptions(list string) []string {
	quoted := false
	return strings.FieldsFunc(list, func(c rune) bool {
		if c == '"' {
			quoted = !quoted
		}
		return c == ',' && !quoted
	})
}

// OwnOptions returns the items of Data, which are the file system's own options.
func (o *Options) OwnOptions() []string { return splitOptions(o.Data) }

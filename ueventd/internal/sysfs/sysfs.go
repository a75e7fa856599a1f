// Package sysfs reads what the kernel shows of its devices, and asks it for events.
package sysfs

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/uevent"
)

// Dir is where sysfs is mounted.
type Dir string

// Path returns the path of a device's folder, or of a file in it.
func (d Dir) Path(devPath string, file ...string) string {
	return filepath.Join(append([]string{string(d), devPath}, file...)...)
}

// Usable says why the devices are not this system's to manage, as in a container.
func (d Dir) Usable() error {
	if err := unix.Access(d.Path("/devices/platform", "uevent"), unix.W_OK); err != nil {
		return fmt.Errorf("%s cannot be written: %w", d, err)
	}
	return nil
}

// Attribute returns a file of a device, trimmed. It is empty if it cannot be read.
func (d Dir) Attribute(devPath, name string) string {
	data, _ := os.ReadFile(d.Path(devPath, name))
	return strings.TrimSpace(string(data))
}

// LinkName returns the name of what a device's link leads to, such as its
// subsystem or its driver. It is empty if there is no such link.
func (d Dir) LinkName(devPath, link string) string {
	target, err := os.Readlink(d.Path(devPath, link))
	if err != nil {
		return ""
	}
	return path.Base(target)
}

// Instance tells apart the devices that have had one devpath in turn.
type Instance uint64

// Instance returns 0 for a device that is gone.
func (d Dir) Instance(devPath string) Instance {
	var stat unix.Stat_t
	if unix.Lstat(d.Path(devPath), &stat) != nil {
		return 0
	}
	return Instance(stat.Ino)
}

// Number is what a node holds.
type Number struct {
	Block        bool `json:",omitempty"`
	Major, Minor uint32
}

// Holder returns the devpath of the device that has the number now, if any does.
func (d Dir) Holder(n Number) string {
	dir := "/dev/char"
	if n.Block {
		dir = "/dev/block"
	}
	return d.follow(dir, fmt.Sprintf("%d:%d", n.Major, n.Minor))
}

func (d Dir) follow(dir, link string) string {
	target, err := os.Readlink(d.Path(dir, link))
	if err != nil {
		return ""
	}
	return path.Join(dir, target)
}

// Entry is a device, with or without a node.
type Entry struct{ DevPath, Subsystem string }

// List returns every device that the kernel sends events for, parents first.
// Going by bus and class spares it most of the folders under /devices.
func (d Dir) List() ([]Entry, error) {
	subsystems := map[string]string{}
	for _, index := range []struct{ top, below string }{{"/class", ""}, {"/bus", "devices"}} {
		groups, err := os.ReadDir(d.Path(index.top))
		if err != nil {
			return nil, err
		}
		for _, group := range groups {
			dir := path.Join(index.top, group.Name(), index.below)
			links, err := os.ReadDir(d.Path(dir))
			if err != nil && !errors.Is(err, os.ErrNotExist) { // Its module may have just been unloaded.
				return nil, err
			}
			for _, link := range links {
				if devPath := d.follow(dir, link.Name()); devPath != "" {
					subsystems[devPath] = group.Name()
				}
			}
		}
	}
	entries := make([]Entry, 0, len(subsystems))
	for _, devPath := range slices.Sorted(maps.Keys(subsystems)) {
		entries = append(entries, Entry{devPath, subsystems[devPath]})
	}
	return entries, nil
}

// Describe returns the event that announced a device, without troubling the
// other listeners with a new one. It is bare if the driver cannot say more.
func (d Dir) Describe(e Entry) uevent.Event {
	return uevent.New(uevent.Add, e.DevPath, e.Subsystem, strings.Split(d.Attribute(e.DevPath, "uevent"), "\n")...)
}

// Announce has the kernel send an event for a device.
func (d Dir) Announce(devPath string, action uevent.Action) error {
	return Write(d.Path(devPath, "uevent"), string(action))
}

// Write sets one of the kernel's files, which it never creates.
func Write(file, value string) error {
	f, err := os.OpenFile(file, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = f.WriteString(value)
	return errors.Join(err, f.Close())
}

// Resolve turns a devpath, or any path under /sys, into a devpath.
func (d Dir) Resolve(name string) (string, error) {
	target, err := filepath.EvalSymlinks(d.Path(strings.TrimPrefix(path.Join("/", name)+"/", "/sys/")))
	return strings.TrimPrefix(target, string(d)), err
}

// Within reports whether a device is top, or is below it.
func Within(devPath, top string) bool { return strings.HasPrefix(devPath+"/", top+"/") }

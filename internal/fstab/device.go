package fstab

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/textfile"
)

var defaultPrefixes = []string{
	"/odm/etc/fstab.", "/vendor/etc/fstab.", "/system/etc/fstab.",
	"/first_stage_ramdisk/system/etc/fstab.", "/fstab.", "/first_stage_ramdisk/fstab.",
}

// Default returns the entries of the device tree, and then those of the first
// file found, for the device at root. With neither, the error is fs.ErrNotExist.
func Default(root devicefs.Root, property expand.Lookup) (Table, error) {
	tree := deviceTree(root, cmp.Or(property("ro.boot.android_dt_dir"), "/proc/device-tree/firmware/android"))
	suffixes := []string{property("ro.boot.fstab_suffix"), property("ro.hardware"), property("ro.boot.hardware.platform"), "default"}
	suffixes = slices.DeleteFunc(suffixes, func(s string) bool { return s == "" })
	for _, suffix := range suffixes {
		for _, prefix := range defaultPrefixes {
			if file, err := Read(root, prefix+suffix); !errors.Is(err, fs.ErrNotExist) {
				return Table{Entries: append(tree.Entries, file.Entries...), Problems: append(tree.Problems, file.Problems...)}, err
			}
		}
	}
	if len(tree.Entries)+len(tree.Problems) == 0 {
		return tree, fmt.Errorf("find the default fstab, such as /vendor/etc/fstab.%s: %w", suffixes[0], fs.ErrNotExist)
	}
	return tree, nil
}

// deviceTree reads a node for each entry, with a file for each field.
func deviceTree(root devicefs.Root, dir string) Table {
	read := func(names ...string) string {
		data, _ := root.Bytes(path.Join(dir, "fstab", path.Join(names...))) // Absent is empty.
		return strings.TrimRight(string(data), "\x00")
	}
	enabled := func(node string) bool { return slices.Contains([]string{"", "ok", "okay"}, read(node, "status")) }
	var t Table
	if read("compatible") != "android,fstab" || !enabled(".") {
		return t
	}
	nodes, _ := root.ReadDir(path.Join(dir, "fstab")) // A file in it has just been read.
	for _, node := range nodes {
		if name := node.Name(); node.IsDir() && enabled(name) {
			fields := []string{read(name, "dev"), cmp.Or(read(name, "mnt_point"), "/"+name), read(name, "type"), read(name, "mnt_flags"), read(name, "fsmgr_flags")}
			t.add(Entry{File: path.Join(dir, "fstab", name)}, strings.Fields(strings.Join(fields, " ")), new(textfile.Mistakes))
		}
	}
	// A mount point comes before those beneath it.
	slices.SortStableFunc(t.Entries, func(a, b Entry) int { return cmp.Compare(a.Target, b.Target) })
	return t
}

// Device returns the source with its slot's suffix, and as a path if it is a dynamic partition.
func (e Entry) Device(property expand.Lookup) (string, error) {
	source := e.Source
	if e.Logical && !path.IsAbs(source) {
		source = "/dev/block/mapper/" + source
	}
	if e.Slot == NoSlot {
		return source, nil
	}
	slot := strings.TrimPrefix(cmp.Or(property("ro.boot.slot_suffix"), property("ro.boot.slot")), "_")
	if e.Slot == OtherSlot {
		slot = map[string]string{"a": "b", "b": "a"}[slot]
	}
	if slot == "" {
		return "", errors.New("slotselect needs androidboot.slot_suffix=_a or _b on the kernel command line")
	}
	return source + "_" + slot, nil
}

// Refusal returns an error if the entry asks for a protection that the user has not chosen to do without.
func (e Entry) Refusal(property expand.Lookup) error {
	waived := strings.Split(property("ro.boot.mount_without"), ",")
	var needs []string
	refused := false
	for _, p := range e.Needs {
		needs, refused = append(needs, string(p)), refused || !slices.Contains(waived, string(p))
	}
	if !refused {
		return nil
	}
	return fmt.Errorf("it asks for %s, which initkit cannot set up; to use it unprotected, boot with androidboot.mount_without=%s",
		strings.Join(needs, " and "), strings.Join(needs, ","))
}

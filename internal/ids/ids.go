// Package ids turns user and group names into numbers: Android's own, and those
// in the device's passwd and group files.
package ids

import (
	"fmt"
	"iter"
	"maps"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/initkit/initkit/internal/devicefs"
)

// UID is a user's number.
type UID uint32

// GID is a group's number.
type GID uint32

// The users that the daemons' access rules name.
const (
	Root   UID = 0
	System UID = 1000
)

// Database resolves names. Android's come first, so that an Android file means
// the same on every machine. The zero value knows only those.
type Database struct {
	users, groups map[string]uint32
}

// Load adds the names of the passwd and group files of the device at root.
// Files that are absent or unreadable add nothing.
func Load(root devicefs.Root) Database {
	db := Database{users: map[string]uint32{}, groups: map[string]uint32{}}
	for _, partition := range []string{"/", "/system", "/system_ext", "/vendor", "/odm", "/product"} {
		readNames(root, path.Join(partition, "etc/passwd"), db.users)
		readNames(root, path.Join(partition, "etc/group"), db.groups)
	}
	return db
}

func readNames(root devicefs.Root, file string, names map[string]uint32) {
	text, err := root.LinkedText(file)
	if err != nil {
		return
	}
	for line := range strings.Lines(text) {
		fields := strings.Split(strings.TrimSpace(line), ":")
		if len(fields) < 3 {
			continue
		}
		_, known := names[fields[0]]
		if id, err := strconv.ParseUint(fields[2], 10, 32); err == nil && !known && id != math.MaxUint32 {
			names[fields[0]] = uint32(id)
		}
	}
}

// UnknownError is a name that stands for no user or group.
type UnknownError struct{ Name, kind, file string }

func (e UnknownError) Error() string {
	return fmt.Sprintf("unknown %s %q; use a number, or add it to %s", e.kind, e.Name, e.file)
}

// Names returns the names that stand for a user or a group, but for those that are computed.
func (db Database) Names() []string {
	names := slices.AppendSeq(slices.Collect(maps.Keys(db.users)), maps.Keys(db.groups))
	for name := range Android() {
		names = append(names, name)
	}
	return names
}

// User resolves a user's name or number.
func (db Database) User(name string) (UID, error) {
	if id, ok := resolve(name, db.users); ok {
		return UID(id), nil
	}
	return 0, UnknownError{name, "user", "/etc/passwd"}
}

// Group resolves a group's name or number. As in Android, a user's name also
// stands for the group of the same number.
func (db Database) Group(name string) (GID, error) {
	for _, names := range []map[string]uint32{db.groups, db.users} {
		if id, ok := resolve(name, names); ok {
			return GID(id), nil
		}
	}
	return 0, UnknownError{name, "group", "/etc/group"}
}

func resolve(name string, names map[string]uint32) (uint32, bool) {
	// The largest number means "unchanged" to the kernel, which would leave root.
	if id, err := strconv.ParseUint(name, 0, 32); err == nil {
		return uint32(id), id != math.MaxUint32
	}
	if id, ok := fixedID(name); ok {
		return id, true
	}
	if id, ok := computedID(name); ok {
		return id, true
	}
	id, ok := names[name]
	return id, ok
}

// Android lists Android's fixed names, each of which is a user and a group.
func Android() iter.Seq2[string, uint32] {
	return func(yield func(string, uint32) bool) {
		for _, run := range fixed {
			id := run.first
			for name := range strings.FieldsSeq(run.names) {
				if name != "-" && !yield(name, id) {
					return
				}
				id++
			}
		}
	}
}

func fixedID(name string) (uint32, bool) {
	for known, id := range Android() {
		if known == name {
			return id, true
		}
	}
	return 0, false
}

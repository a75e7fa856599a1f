package fstab

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Tag is a way to name a disk or a partition by what it holds.
type Tag string

// The tags.
const (
	Label     Tag = "LABEL"
	UUID      Tag = "UUID"
	PartLabel Tag = "PARTLABEL"
	PartUUID  Tag = "PARTUUID"
)

var tags = []Tag{Label, UUID, PartLabel, PartUUID}

// CutTag splits a source such as UUID=1234-ABCD, or udev's path for the same. For any other, the tag is empty.
func CutTag(source string) (tag Tag, value string) {
	for _, tag := range tags {
		if value, ok := strings.CutPrefix(source, string(tag)+"="); ok {
			return tag, strings.Trim(value, `"`)
		}
		if value, ok := strings.CutPrefix(source, "/dev/disk/by-"+strings.ToLower(string(tag))+"/"); ok {
			return tag, fromUdev(value)
		}
	}
	return "", source
}

// fromUdev undoes the escapes in the name of one of udev's links, such as \x20 for a space.
func fromUdev(name string) string {
	if plain, err := strconv.Unquote(`"` + name + `"`); err == nil {
		return plain
	}
	return name
}

// CheckSource fails for a source that looks like a tag, and is none.
func CheckSource(source string) error {
	tag, value := CutTag(source)
	if tag != "" && value == "" {
		return fmt.Errorf("the source %s= has no value", tag)
	}
	name, _, hasValue := strings.Cut(source, "=")
	if tag == "" && hasValue && !strings.ContainsAny(name, "/:@") && (name == strings.ToUpper(name) || isTag(strings.ToUpper(name))) {
		return fmt.Errorf("%.60q is not a source; write a path, or LABEL=, UUID=, PARTLABEL= or PARTUUID=", source)
	}
	return nil
}

func isTag(name string) bool { return slices.Contains(tags, Tag(name)) }

// Package ueventrc parses the ueventd.rc files of every Android release.
//
// As in package rc, no mistake is fatal: a bad line becomes a diagnostic and is
// left out.
package ueventrc

import (
	"strings"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/extprog"
	"github.com/initkit/initkit/internal/fnmatch"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/rc"
)

// Pattern chooses paths.
type Pattern struct {
	Text string
	// CrossesSlash lets every wildcard match a slash.
	CrossesSlash bool
}

// Match follows Android, where the place of the first * decides the kind of match.
func (p Pattern) Match(path string) bool {
	switch star := strings.IndexByte(p.Text, '*'); {
	case star < 0:
		return path == p.Text
	case star == len(p.Text)-1:
		return strings.HasPrefix(path, p.Text[:star])
	case p.CrossesSlash:
		return fnmatch.Text(p.Text, path)
	}
	return fnmatch.Path(p.Text, path)
}

// MTDPrefix begins a rule's pattern that names an MTD partition.
const MTDPrefix = "mtd@"

// Permissions is a file's mode and owner.
type Permissions struct {
	Mode  rc.Mode
	User  ids.UID
	Group ids.GID
}

// DevRule gives nodes their permissions.
type DevRule struct {
	// Origin says where the rule is written.
	Origin  string
	Pattern Pattern
	Permissions
}

// SysRule gives a file in the folders of some devices its permissions.
type SysRule struct {
	DevRule
	Attribute string
}

// NameSource says where a node's name comes from.
type NameSource string

// The words that may follow "devname".
const (
	FromDevName NameSource = "uevent_devname"
	FromDevPath NameSource = "uevent_devpath"
	FromSysName NameSource = "sys_name"
)

// Section names the nodes of a subsystem or a driver.
type Section struct {
	Position rc.Position
	Name     NameSource
	Dir      string
}

// FirmwareHandler is a program that chooses the firmware of some devices.
type FirmwareHandler struct {
	Position rc.Position
	DevPath  Pattern
	Program  extprog.Program
}

// Config is a device's files, merged. Lists are in the order of loading.
type Config struct {
	Files            []string
	DevRules         []DevRule
	SysRules         []SysRule
	Subsystems       map[string]*Section
	Drivers          map[string]*Section
	FirmwareDirs     []string
	FirmwareHandlers []FirmwareHandler
	Modalias         bool
	// BufferSize is 0 if no file gives one.
	BufferSize  int
	Diagnostics []rc.Diagnostic
}

// Load reads the files that the device at root has, of those that any release
// looked for.
func Load(root devicefs.Root, env rc.Environment) *Config {
	files := []string{
		"/system/etc/ueventd.rc", "/ueventd.rc",
		"/vendor/etc/ueventd.rc", "/odm/etc/ueventd.rc",
		"/vendor/ueventd.rc", "/odm/ueventd.rc",
		"/ueventd." + env.Property("ro.hardware") + ".rc",
	}
	c := &Config{}
	unreadable := rc.Follow(root, files, func(source rc.Source) []rc.Import { return c.Add(source, env) })
	c.Diagnostics = append(c.Diagnostics, unreadable...)
	return c
}

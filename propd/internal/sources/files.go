// Package sources reads what a device's kernel and files say about properties.
// It checks no names or values and sets nothing.
package sources

import (
	"errors"
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/propcontexts"
	"github.com/initkit/initkit/internal/propfile"
	"github.com/initkit/initkit/internal/propperms"
	"github.com/initkit/initkit/propd/internal/prop"
)

// Device is a tree of files.
type Device struct {
	// FS is for reading. Root is the directory that stands for /, for writing.
	FS   devicefs.Root
	Root string
	// Cmdline, unless it is empty, stands for the kernel's.
	Cmdline string
	// Report is told of each line or file that is skipped.
	Report func(error)
}

// Path returns where a path on the device is.
func (d Device) Path(path string) string { return filepath.Join(d.Root, path) }

var partitions = []string{"system", "system_ext", "vendor", "product", "odm"}

// parse gives add the text of a file, if it exists, and reports what fails.
func (d Device) parse(path string, add func(path, text string) []error) {
	text, err := d.FS.Text(path)
	if err != nil {
		d.reportUnlessAbsent(err)
		return
	}
	for _, problem := range add(path, text) {
		d.Report(problem)
	}
}

func (d Device) reportUnlessAbsent(err error) {
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		d.Report(err)
	}
}

// Contexts reads the property_contexts files.
func (d Device) Contexts() *propcontexts.Table {
	var table propcontexts.Table
	for _, partition := range partitions {
		name := partition + "_property_contexts"
		if partition == "system" {
			name = "plat_property_contexts"
		}
		path := "/" + partition + "/etc/selinux/" + name
		if !d.FS.Exists(path) {
			path = "/" + name
		}
		d.parse(path, table.Add)
	}
	d.parse("/property_contexts", table.Add) // Android 7 and before.
	return &table
}

// Permissions returns the classic table and what the device adds to it.
func (d Device) Permissions() *propperms.Table {
	table := propperms.Classic()
	for _, partition := range partitions {
		d.parse("/"+partition+"/etc/property_permissions", func(path, text string) []error {
			return table.Add(path, text, ids.Load(d.FS))
		})
	}
	return table
}

// propFiles is in rising order of priority. Where a row has more than one path,
// the others are an older layout, read only if the first is absent.
var propFiles = [][]string{
	{"/default.prop"},
	{"/system/etc/prop.default"},
	{"/prop.default"},
	{"/system/etc/ramdisk/build.prop"},
	{"/system/build.prop"},
	{"/system/default.prop"},
	{"/system_ext/etc/build.prop", "/system_ext/default.prop", "/system_ext/build.prop"},
	{"/system_dlkm/etc/build.prop"},
	{"/vendor/default.prop"},
	{"/vendor/build.prop"},
	{"/vendor_dlkm/etc/build.prop"},
	{"/odm_dlkm/etc/build.prop"},
	{"/odm/etc/build.prop", "/odm/default.prop", "/odm/build.prop"},
	{"/product/etc/build.prop", "/product/default.prop", "/product/build.prop"},
}

// Files returns the assignments of the .prop files, the strongest first.
func (d Device) Files(lookup expand.Lookup) []prop.Change {
	var paths []string
	for _, row := range propFiles {
		if d.FS.Exists(row[0]) {
			paths = append(paths, row[0])
		} else {
			paths = append(paths, row[1:]...)
		}
	}
	// In Android's own images /default.prop is a link to a prop.default, and no fault.
	if target, _ := d.FS.ReadLink("/default.prop"); filepath.Base(target) == "prop.default" {
		paths = paths[1:]
	}
	if d.FS.Exists("/force_debuggable") {
		paths = append(paths, "/adb_debug.prop", "/debug_ramdisk/adb_debug.prop")
	}
	return d.assignments(append([]string{layout.ProfileProperties}, paths...), prop.PropFile, lookup)
}

// Local returns the assignments of /data/local.prop, the strongest first, if
// the device is debuggable.
func (d Device) Local(lookup expand.Lookup) []prop.Change {
	if lookup("ro.debuggable") != "1" {
		return nil
	}
	return d.assignments([]string{"/data/local.prop"}, prop.LocalFile, lookup)
}

func (d Device) assignments(paths []string, source prop.Source, lookup expand.Lookup) []prop.Change {
	loader := propfile.Loader{
		Read:   d.FS.Text,
		Lookup: lookup,
		Report: d.Report,
	}
	var defaults, plain []prop.Change
	for _, path := range paths {
		for _, a := range loader.Load(path) {
			c := prop.Change{Name: a.Name, Value: a.Value, Origin: prop.Origin{Source: source, Text: a.Path, Line: uint32(a.Line)}}
			if a.Default {
				defaults = append(defaults, c)
			} else {
				plain = append(plain, c)
			}
		}
	}
	all := slices.Concat(defaults, plain)
	slices.Reverse(all)
	return all
}

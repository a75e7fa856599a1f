package check

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/initkit/initkit/deploy/internal/linkage"
	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/propd"
)

// Device is a whole device's files.
type Device struct {
	Root devicefs.Root
	// Dirs are the host's folders that they come from, the strongest last. A file in none of them is initkit's own.
	Dirs []string
	// Lent, if set, reports whether the sandbox would add the host's file at a path.
	Lent func(name string) bool
	// Own names the programs and services that initkit can put on a device.
	Own []string
}

// tree is what is known of a device as a whole.
type tree struct {
	Device
	properties *propd.Rehearsal
	// boots is set if there is a first rc file, and classic as by rc.Config.Classic.
	boots, classic bool
	// incomplete is set if the device will have rc or passwd files that are not here.
	incomplete bool
	// covered holds the paths that the boot creates or mounts on. With mountsUnknown it lacks some.
	covered       map[string]bool
	mountsUnknown bool
	chmodded      map[string]bool
	// borrowed holds the host's programs that have been reported, and programs each folder's own.
	borrowed map[string]bool
	programs map[string][]string
	folders  map[string][]fs.DirEntry

	linkage *linkage.Finder
	// libraryPath is what the files export as LD_LIBRARY_PATH. followed holds each program with its own, once its needs are checked.
	libraryPath string
	followed    map[[2]string]bool
}

// Tree checks a device, and more files and folders as if they were added to it. An error means a wrong call.
func Tree(device Device, paths []string, options Options) (Report, error) {
	c := newChecker(options)
	c.tree = &tree{
		Device: device, boots: device.Root.Exists(rc.FirstFile(device.Root)),
		covered: map[string]bool{}, chmodded: map[string]bool{}, borrowed: map[string]bool{}, programs: map[string][]string{},
		folders: map[string][]fs.DirEntry{}, linkage: linkage.NewFinder(device.Root), followed: map[[2]string]bool{},
	}
	paths = slices.Clone(paths)
	for i, path := range paths {
		if onHost := device.onHost(path); filepath.IsAbs(path) && onHost != "" && device.inside(path) == "" {
			paths[i] = onHost
		}
	}
	more, err := gather(paths, options.Kind)
	if err != nil {
		return Report{}, err
	}
	for _, f := range more {
		if name := device.inside(f.name); name != "" {
			f.name = name
		}
	}

	c.env.IDs = ids.Load(device.Root)
	c.loadProperties(more)
	c.loadUeventd(more)
	c.loadInit(more)
	for _, f := range more {
		c.add(f).shown = f.shown
	}
	c.findTheRest()
	for _, f := range c.files {
		c.parse(f)
	}
	c.noteChanges()
	c.checkTogether()
	return c.finish(), nil
}

// onHost returns the host's path of a file of the device, if it has one.
func (d Device) onHost(name string) string {
	dir, _ := d.Root.Resolve(filepath.Dir(name)) // A loop leaves it as it is.
	for _, top := range slices.Backward(d.Dirs) {
		path := filepath.Join(top, dir, filepath.Base(name))
		if _, err := os.Lstat(path); !devicefs.Absent(err) {
			return path
		}
	}
	return ""
}

// inside returns the device's path of a file of the host, if it has one.
func (d Device) inside(path string) string {
	resolved := func(path string) string {
		path, _ = filepath.Abs(path)          // What fails is in no folder.
		path, _ = filepath.EvalSymlinks(path) // Likewise.
		return path
	}
	for _, top := range d.Dirs {
		if dir, err := filepath.Rel(resolved(top), resolved(filepath.Dir(path))); err == nil && filepath.IsLocal(dir) {
			return filepath.Join("/", dir, filepath.Base(path))
		}
	}
	return ""
}

// use adds a file of the device.
func (c *checker) use(name string, kind Kind, s standing) {
	f := &file{name: name, kind: kind, standing: s}
	if c.byName[name] != nil {
		c.add(f)
		return
	}
	read := c.tree.Root.Text
	if kind == Fstab || s == found {
		read = c.tree.Root.LinkedText
	}
	if f.text, f.unread = read(name); s == found {
		f.kind = guess(name, f.text)
	}
	if f.shown = c.tree.onHost(name); f.shown == "" {
		f.shown, f.builtIn = name, true
	}
	c.add(f)
}

// fromLoader reports a finding of one of the daemons' loaders, whose file may be one that could not be read.
func (c *checker) fromLoader(certain bool, kind Kind, d rc.Diagnostic) {
	if certain {
		c.use(d.Position.File, kind, loaded)
	} else {
		c.use(d.Position.File, kind, named)
	}
	c.reportIf(certain || d.Code == rc.CodeFile, d)
}

// refused takes an error that propd has met while loading. Those that name no file are about a value, and are found again.
func (c *checker) refused(err error) {
	if d := diagnoseLine(err); d.Message != "" {
		if kind := kindOfName(d.Position.File); kind != "" {
			c.fromLoader(true, kind, d)
		}
	} else if file, ok := errors.AsType[*fs.PathError](err); ok && kindOfName(file.Path) != "" {
		if info, err := c.tree.Root.Lstat(file.Path); err == nil && !info.IsDir() {
			c.use(file.Path, kindOfName(file.Path), loaded)
		}
	}
}

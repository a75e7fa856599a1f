package rc

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"

	"github.com/initkit/initkit/internal/devicefs"
)

// The first file is the first of these that exists.
const (
	rootFile  = "/init.rc"
	stockFile = "/system/etc/init/hw/init.rc"
)

var bootDirs = []string{"/system/etc/init", "/system_ext/etc/init", "/vendor/etc/init", "/odm/etc/init", "/product/etc/init"}

type loader struct {
	Config
	root   devicefs.Root
	add    func(Source) []Import
	loaded map[string]bool // By path, without symlinks.
	open   []string        // The chain of imports that led here.
	size   int             // Of all the text so far.
}

func newLoader(root devicefs.Root, env Environment, base Config) *loader {
	l := &loader{Config: base, root: root, loaded: map[string]bool{}}
	l.add = func(source Source) []Import { return l.Add(source, env) }
	for _, source := range base.Sources {
		l.loaded[l.identity(source.Path)] = true
		l.size += len(source.Text)
	}
	return l
}

// Load reads the rc files that the device at root boots with, and then those
// that mount_all has named.
func Load(root devicefs.Root, env Environment, late ...Import) *Config {
	l := newLoader(root, env, Config{})
	l.loadFirst(env)
	l.loadBootDirs(env)
	l.loadLate(late)
	l.CheckOrder()
	return &l.Config
}

// Extend returns the configuration with the files that it lacks, of those that
// mount_all names, or with none named, of those in the boot's folders.
func (c *Config) Extend(root devicefs.Root, env Environment, late ...Import) *Config {
	l := newLoader(root, env, Config{
		Sources: slices.Clone(c.Sources), Actions: slices.Clone(c.Actions), Services: slices.Clone(c.Services),
		byName: maps.Clone(c.byName), claimed: maps.Clone(c.claimed),
	})
	if len(late) == 0 {
		l.loadBootDirs(env)
	}
	l.loadLate(late)
	l.CheckOrder()
	// A file that could not be loaded before has been tried again.
	l.Diagnostics = slices.Concat(c.Diagnostics, l.MistakesNotIn(c))
	return &l.Config
}

func (l *loader) loadLate(imports []Import) {
	for _, late := range imports {
		if !l.loaded[l.identity(late.Path)] {
			l.load(late)
		}
	}
}

// FirstFile returns the path of the rc file that a boot begins with.
func FirstFile(root devicefs.Root) string {
	if root.Exists(rootFile) {
		return rootFile
	}
	return stockFile
}

func (l *loader) loadFirst(env Environment) {
	if only := env.Property("ro.boot.init_rc"); only != "" {
		l.load(Import{Position{File: "ro.boot.init_rc"}, only})
		return
	}
	first := FirstFile(l.root)
	l.load(Import{Position{File: first}, first})
	// The oldest releases loaded this one by its name.
	if hardware := "/init." + env.Property("ro.hardware") + ".rc"; l.Classic() && l.root.Exists(hardware) && !l.loaded[l.identity(hardware)] {
		l.load(Import{Position{File: hardware}, hardware})
	}
}

func (l *loader) loadBootDirs(env Environment) {
	for _, dir := range bootDirs {
		if l.root.Exists(dir) && env.Property("ro.boot.init_rc") == "" {
			l.load(Import{Position{File: dir}, dir})
		}
	}
}

// Follow loads files of another language that imports as this one does. It hands
// add each of the files that exists, and after each, the imports that add returns.
// The diagnostics are about files that could not be loaded.
func Follow(root devicefs.Root, files []string, add func(Source) []Import) []Diagnostic {
	l := loader{root: root, add: add, loaded: map[string]bool{}}
	for _, file := range files {
		if l.root.Exists(file) && !l.loaded[l.identity(file)] {
			l.load(Import{Position{File: file}, file})
		}
	}
	return l.Diagnostics
}

func (l *loader) identity(name string) string {
	dir, _ := l.root.Resolve(path.Dir(name)) // To load it reports the error.
	return path.Join(dir, path.Base(name))
}

// load reads a file, or the files in a folder. A relative path starts at the root.
func (l *loader) load(from Import) {
	name := path.Join("/", from.Path)
	if info, err := l.root.Stat(name); err != nil || !info.IsDir() {
		l.loadFile(from.Position, name)
		return
	}
	entries, err := l.root.ReadDir(name)
	if err != nil {
		l.unreadable(from.Position, name, err)
	}
	for _, entry := range entries {
		// A file that was imported already is no mistake here.
		if file := path.Join(name, entry.Name()); !entry.IsDir() && !l.loaded[l.identity(file)] {
			l.loadFile(Position{File: file}, file)
		}
	}
}

func (l *loader) loadFile(at Position, name string) {
	identity := l.identity(name)
	switch {
	case slices.Contains(l.open, identity):
		l.report(at, Error, CodeFile, "import cycle: %s is still being loaded", name)
		return
	case l.loaded[identity]:
		l.report(at, Warning, CodeDuplicate, "%s is loaded already", name)
		return
	case len(l.open) > maxImportDepth:
		l.report(at, Error, CodeFile, "cannot load %s: imports are nested more than %d deep", name, maxImportDepth)
		return
	}
	text, err := l.root.Text(name)
	if l.size+len(text) > maxText {
		err = fmt.Errorf("the files together are larger than the limit of %d bytes", maxText)
	}
	if err != nil {
		l.unreadable(at, name, err)
		return
	}
	l.size += len(text)
	l.loaded[identity], l.open = true, append(l.open, identity)
	for _, imported := range l.add(Source{name, text}) {
		l.load(imported)
	}
	l.open = l.open[:len(l.open)-1]
}

func (l *loader) unreadable(at Position, name string, err error) {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	severity := Error
	// Android's own files import others that only some devices have.
	if errors.Is(err, fs.ErrNotExist) && at.Line > 0 {
		severity = Warning
	}
	what := name
	if at.File == name && at.Line == 0 {
		what = "it"
	}
	l.report(at, severity, CodeFile, "cannot load %s: %v", what, err)
	if errors.Is(err, fs.ErrNotExist) {
		l.missing(name)
	}
}

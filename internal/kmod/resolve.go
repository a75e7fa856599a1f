package kmod

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/initkit/initkit/internal/fnmatch"
)

// Why a request has no modules.
var (
	ErrNotFound = errors.New("no module has that name or alias")
	ErrBlocked  = errors.New("it is blocked")
)

// Module is a module's file.
type Module struct {
	Name Name
	Path string
}

// Resolve returns the files that loading a name or an alias takes, in order. It
// loads and runs nothing. A module that is built into the kernel takes none.
func (t *Tables) Resolve(request string) ([]Module, error) {
	var modules []Module
	err := t.walk(request, func(m Module, _ bool) error {
		modules = append(modules, m)
		return nil
	})
	return modules, err
}

// walker visits each module once, after all that it needs.
type walker struct {
	*Tables
	visit   func(m Module, requested bool) error
	targets []Name
	// results holds nil also for a module that is under way, which ends a cycle.
	results map[Name]error
}

func (t *Tables) walk(request string, visit func(m Module, requested bool) error) error {
	targets, err := t.lookup(request)
	if err != nil {
		return err
	}
	w := walker{t, visit, targets, map[Name]error{}}
	var failures, refusals []error
	for _, name := range targets {
		// Drivers may share an alias, and refuse the hardware that is not theirs.
		if err := w.module(name); errors.Is(err, syscall.ENODEV) || errors.Is(err, ErrBlocked) || errors.Is(err, ErrNotFound) {
			refusals = append(refusals, err)
		} else if err != nil {
			failures = append(failures, err)
		}
	}
	if len(refusals) == len(targets) {
		return errors.Join(refusals...)
	}
	return errors.Join(failures...)
}

func (t *Tables) lookup(request string) ([]Name, error) {
	matches, isAlias := t.StandsFor(request)
	if !isAlias {
		return matches, nil
	}
	if slices.Contains(matches, "off") {
		return nil, fmt.Errorf("%s: %w by an alias to off in modprobe.d", request, ErrBlocked)
	}
	var err error
	names := slices.DeleteFunc(matches, func(name Name) bool {
		by := t.settings[name].unaliasedBy
		if by != "" {
			err = blocked(name, by)
		}
		return by != ""
	})
	switch {
	case len(names) > 0:
		return names, nil
	case err != nil:
		return nil, err
	}
	return nil, t.notFound(request)
}

// named returns the module that a request names. An alias may hold slashes, so only a module's file is known by its last part.
func (t *Tables) named(request string) (Name, bool) {
	if strings.Contains(request, "/") && !strings.Contains(filepath.Base(request), ".ko") {
		return "", false
	}
	name := NameOf(request)
	_, isFile := t.files[name]
	return name, isFile || t.builtin[name]
}

// IgnoreBlocklist is for a load that someone has asked for. Vendors block a module in order to load it by name later.
func (t *Tables) IgnoreBlocklist() {
	for name, s := range t.settings {
		s.blockedBy = ""
		t.settings[name] = s
	}
}

// BlockByName has modprobe.d's blacklist bar a module by any route, as kmod's -b does.
func (t *Tables) BlockByName() {
	for name, s := range t.settings {
		s.blockedBy = cmp.Or(s.blockedBy, s.unaliasedBy)
		t.settings[name] = s
	}
}

// List returns the modules whose names, or whose files' names, match a shell's pattern.
func (t *Tables) List(pattern string) (names []Name) {
	for name, f := range t.files {
		if fnmatch.Text(underscored(pattern), string(name)) || fnmatch.Text(pattern, filepath.Base(f.path)) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// StandsFor returns the modules that a name or an alias stands for, whether or not they may be loaded.
// As in kmod, a configured alias comes first, then a module's name, and then the modules' own aliases.
func (t *Tables) StandsFor(request string) (names []Name, isAlias bool) {
	if names := t.configured.matching(request); len(names) > 0 {
		return names, true
	}
	if name, ok := t.named(request); ok {
		return []Name{name}, false
	}
	return t.aliases.matching(request), true
}

// Needs returns the modules that one cannot be loaded without, in the order for unloading them.
func (t *Tables) Needs(module Name) (names []Name) {
	for path := range strings.FieldsSeq(t.files[module].needs) {
		names = append(names, NameOf(path))
	}
	return names
}

func blocked(name Name, by string) error {
	return fmt.Errorf("module %s: %w by %s", name, ErrBlocked, by)
}

func (t *Tables) notFound(request string) error {
	if len(t.files) == 0 {
		return fmt.Errorf("%s: %w: no modules.dep lists any in %s; run depmod", request, ErrNotFound, strings.Join(t.dirs, ", "))
	}
	return fmt.Errorf("%s: %w", request, ErrNotFound)
}

func (w walker) module(name Name) error {
	if err, seen := w.results[name]; seen {
		return err
	}
	f, ok := w.files[name]
	switch {
	case w.builtin[name]:
		return nil
	case !ok:
		return w.notFound(string(name))
	}
	needs := strings.Fields(f.needs)
	// Nothing is loaded for the sake of a module that cannot be.
	for _, path := range append(needs, f.path) {
		s := w.settings[NameOf(path)]
		if by := cmp.Or(s.installedBy, s.blockedBy); by != "" {
			return blocked(NameOf(path), by)
		}
	}
	w.results[name] = nil
	w.results[name] = w.inOrder(name, f, needs)
	return w.results[name]
}

func (w walker) inOrder(name Name, f file, needs []string) error {
	for _, path := range slices.Backward(needs) {
		// Only the request itself may be "not found", which is often no fault.
		if err := w.module(NameOf(path)); errors.Is(err, ErrNotFound) {
			return fmt.Errorf("module %s needs %s, which modules.dep does not list", name, NameOf(path))
		} else if err != nil {
			return fmt.Errorf("module %s needs %s: %w", name, NameOf(path), err)
		}
	}
	w.soft(w.settings[name].pre)
	dir := f.dir
	if filepath.IsAbs(f.path) {
		dir = w.root
	}
	if err := w.visit(Module{name, filepath.Join(dir, f.path)}, slices.Contains(w.targets, name)); err != nil {
		return err
	}
	w.soft(w.settings[name].post)
	return nil
}

// soft visits modules that are welcome but not needed.
func (w walker) soft(requests []string) {
	for _, request := range requests {
		names, _ := w.lookup(request)
		for _, name := range names {
			_ = w.module(name)
		}
	}
}

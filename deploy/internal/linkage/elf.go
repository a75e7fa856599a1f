package linkage

import (
	"debug/elf"
	"path"
	"slices"
	"strings"
)

// object is an ELF program or library.
type object struct {
	// path has no symlinks, as $ORIGIN has none.
	path    string
	class   elf.Class
	machine elf.Machine
	loader  string
	needed  []string
	// runPath holds the folders of its RPATH and RUNPATH.
	runPath []string
}

func (f *Finder) object(name string) *object {
	o, known := f.objects[name]
	if !known {
		o = f.read(name)
		f.objects[name] = o
	}
	return o
}

func (f *Finder) read(name string) *object {
	contents, err := f.root.OpenAt(name)
	if err != nil {
		return nil
	}
	defer contents.Close()
	file, err := elf.NewFile(contents)
	if err != nil {
		return nil
	}
	o := &object{class: file.Class, machine: file.Machine}
	o.path, _ = f.root.Resolve(name) // It has just been opened.
	for _, segment := range file.Progs {
		if segment.Type == elf.PT_INTERP {
			o.loader = readPath(segment)
		}
	}
	o.needed, _ = file.DynString(elf.DT_NEEDED) // What cannot be read cannot be said to be missing.
	origin := strings.NewReplacer("$ORIGIN", path.Dir(o.path), "${ORIGIN}", path.Dir(o.path))
	for _, tag := range []elf.DynTag{elf.DT_RPATH, elf.DT_RUNPATH} {
		lists, _ := file.DynString(tag) // As above.
		for _, list := range lists {
			o.runPath = append(o.runPath, strings.Split(origin.Replace(list), ":")...)
		}
	}
	return o
}

// objectLacks follows a program's libraries, and theirs.
func (f *Finder) objectLacks(program *object, libraryPath string) (lacks []Lack) {
	if program.loader == "" {
		return nil
	}
	if !f.exists(program.loader) {
		lacks = append(lacks, f.lack(program.loader, []string{program.loader}))
	}
	usual := slices.Concat(program.runPath, strings.Split(libraryPath, ":"), f.searchPath(program))
	// The loader stands for itself, and musl's for the C library too.
	seen := map[string]bool{path.Base(program.loader): true}
	isMusl := strings.Contains(program.loader, "musl")
	for queue := []*object{program}; len(queue) > 0; queue = queue[1:] {
		for _, name := range queue[0].needed {
			if seen[name] || isMusl && strings.HasPrefix(name, "libc.") {
				continue
			}
			seen[name] = true
			places := []string{name}
			if !path.IsAbs(name) {
				places = within(slices.Concat(queue[0].runPath, usual), name)
			}
			if library := f.firstFor(program, places); library != nil {
				queue = append(queue, library)
			} else {
				lacks = append(lacks, f.lack(name, places))
			}
		}
	}
	return lacks
}

// firstFor passes over a library of another architecture, as the loaders do.
func (f *Finder) firstFor(program *object, places []string) *object {
	for _, place := range places {
		if o := f.object(place); o != nil && o.machine == program.machine && o.class == program.class {
			return o
		}
	}
	return nil
}

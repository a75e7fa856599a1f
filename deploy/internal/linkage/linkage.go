// Package linkage finds what a program needs in order to start: its interpreter, or
// its loader and libraries. It reads files of any architecture, and runs nothing.
package linkage

import (
	"bytes"
	"debug/elf"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/layout"
)

// Lack is a file that a program needs, and that is in none of the places where it would be found.
type Lack struct {
	Name   string
	Places []string
}

// ScriptError is a fault in a #! line. A file of another kind may yet run, through the kernel's binfmt_misc.
type ScriptError string

func (e ScriptError) Error() string { return string(e) }

// Finder looks within one device.
type Finder struct {
	root devicefs.Root
	// objects holds the files that have been read, with nil for one that is not ELF.
	objects map[string]*object
	// configured holds the folders that the loader's own files name. It is nil until they are read.
	configured []string
}

// NewFinder returns the finder for a device.
func NewFinder(root devicefs.Root) *Finder { return &Finder{root: root, objects: map[string]*object{}} }

// Lacks returns what a program needs and the device does not have. libraryPath is its
// LD_LIBRARY_PATH. An error means that the kernel would not execute it at all.
func (f *Finder) Lacks(program, libraryPath string) ([]Lack, error) {
	const maxInterpreters = 5 // The kernel's limit, for scripts that run scripts.
	for range maxInterpreters {
		if o := f.object(program); o != nil {
			return f.objectLacks(o, libraryPath), f.checkMachine(o)
		}
		words, err := f.interpreter(program)
		if words == nil {
			return nil, err
		}
		program = words[0]
		if !f.exists(program) {
			return []Lack{f.lack(program, []string{program})}, nil
		}
		if path.Base(program) == "env" && len(words) > 1 && !strings.ContainsAny(words[1], "-=/") {
			places := within(strings.Split(layout.Path, ":"), words[1])
			i := slices.IndexFunc(places, f.exists)
			if i < 0 {
				return []Lack{f.lack(words[1], places)}, nil
			}
			program = places[i]
		}
	}
	return nil, ScriptError("its #! lines lead in a circle")
}

// interpreter returns the words of a script's #! line, or nil if there is nothing to follow.
func (f *Finder) interpreter(script string) ([]string, error) {
	file, err := f.root.OpenAt(script)
	if err != nil {
		return nil, nil // A user who checks a device may not be allowed to read all of it.
	}
	defer file.Close()
	start := make([]byte, 256) // The kernel reads no more.
	n, _ := file.ReadAt(start, 0)
	line, _, _ := bytes.Cut(start[:n], []byte("\n"))
	text, isScript := strings.CutPrefix(string(line), "#!")
	switch {
	case n == 0:
		return nil, fmt.Errorf("%s is empty", script)
	case strings.HasPrefix(text, elf.ELFMAG):
		return nil, fmt.Errorf("%s is an ELF file that is damaged or cut short", script)
	case strings.HasPrefix(text, "\ufeff#!"):
		return nil, ScriptError(script + " has a byte-order mark before its #!; save it without one")
	case !isScript || strings.TrimSpace(text) == "":
		return nil, fmt.Errorf("%s is neither an ELF program nor a script with a #! line", script)
	case strings.HasSuffix(text, "\r"):
		return nil, ScriptError("the #! line of " + script + " ends in CRLF; save it with Unix line ends")
	}
	return strings.Fields(text), nil
}

// checkMachine compares a program with PID 1. A 64-bit machine may well run 32-bit programs.
func (f *Finder) checkMachine(o *object) error {
	init := f.object(layout.Init)
	if init == nil || init.machine == o.machine || init.class == elf.ELFCLASS64 && o.class == elf.ELFCLASS32 {
		return nil
	}
	return fmt.Errorf("%s is for %v, and the device is %v", o.path, o.machine, init.machine)
}

func (f *Finder) exists(name string) bool {
	_, err := f.root.Stat(name)
	return !devicefs.Absent(err)
}

// lack gives the places without their symlinks.
func (f *Finder) lack(name string, places []string) Lack {
	lack := Lack{Name: name}
	for _, place := range places {
		resolved, _ := f.root.Resolve(place) // A loop leaves it as it is.
		lack.Places = append(lack.Places, resolved)
	}
	return lack
}

func within(dirs []string, name string) (paths []string) {
	for _, dir := range dirs {
		if path.IsAbs(dir) {
			paths = append(paths, path.Join(dir, name))
		}
	}
	return paths
}

// readPath returns a segment that holds a path, which cannot be longer than the kernel's limit.
func readPath(segment *elf.Prog) string {
	text, _ := io.ReadAll(io.LimitReader(segment.Open(), 4096)) // A file that is cut short lacks its loader.
	return strings.TrimRight(string(text), "\x00")
}

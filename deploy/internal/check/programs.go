package check

import (
	"io/fs"
	"path"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/rc"
)

func (c *checker) checkPrograms(f *file) {
	for _, s := range f.services {
		c.checkServiceProgram(s, s.Command[0])
		if s.HealthCheck != nil {
			c.checkServiceProgram(s, s.HealthCheck.Command[0])
		}
	}
	for _, s := range f.steps {
		if op, ok := s.op.(rc.Exec); ok && s.literal(op.Command[0]) {
			c.checkProgram(s.Position, op.Command[0], nil)
		}
	}
}

func (c *checker) checkServiceProgram(s *rc.Service, program string) {
	if strings.Contains(program, "${") {
		c.report(mistake(s.Position, codeProgram, "there is no program %.100q: properties are expanded only in a service's arguments", program))
		return
	}
	c.checkProgram(s.Position, program, s.Env)
}

func (c *checker) checkProgram(at rc.Position, program string, env []rc.Variable) {
	t, name := c.tree, path.Join("/", program)
	switch {
	case strings.Contains(program, "$"):
		return
	case len(program) >= unix.PathMax:
		c.report(mistake(at, codeProgram, "the program's path is longer than Linux's limit of %d bytes", unix.PathMax-1))
		return
	case !strings.Contains(program, "/") && (t == nil || !t.Root.Exists(name)):
		c.warn(at, codeProgram, "%q is not looked for on PATH; write the program's whole path", program)
		return
	case t == nil:
		return
	}
	info, err := t.Root.Stat(name)
	resolved, _ := t.Root.Resolve(name) // Stat has the same error.
	later := t.covers(name) || t.covers(resolved)
	switch {
	case err == nil && (info.IsDir() || info.Mode()&0o111 == 0) && !later && !t.chmodded[name]:
		c.warn(at, codeProgram, "%s cannot be executed; it must be a file, with chmod +x", name)
	case err == nil && !later && !t.isOwn(name):
		c.checkNeeds(at, name, env)
	case !devicefs.Absent(err):
	case t.isOwn(name):
		if t.Root.Exists(layout.Init) {
			c.warn(at, codeProgram, "%s comes with a daemon that this device lacks; add that with --with", name)
		}
	case t.Lent != nil && t.Lent(resolved):
		if !t.borrowed[name] {
			c.warn(at, codeProgram, `%s is not in the device; "initkit run" lends the host's, but an image needs an overlay with it`, name)
		}
		t.borrowed[name] = true
	case later:
		c.warn(at, codeProgram, "%s is not in the device, unless the boot puts it there", name)
	default:
		neighbours := t.neighbours(path.Dir(resolved))
		// Where the user has no programs at all, they are presumably added later.
		theirs := slices.ContainsFunc(neighbours, t.isTheirs)
		d := mistake(at, codeProgram, "%s is not in the device%s", name, c.hints.For(resolved, neighbours))
		if t.Root.Exists(name) {
			d = mistake(at, codeProgram, "%s is a symlink to %s, which is not in the device", name, resolved)
		}
		c.reportIf(theirs && !t.mountsUnknown && c.stands(at, loaded), d)
	}
}

// isTheirs reports whether a program is the user's, and not initkit's.
func (t *tree) isTheirs(program string) bool { return program != layout.Init && !t.isOwn(program) }

func (t *tree) isOwn(program string) bool {
	return path.Dir(program) == layout.BinDir && slices.Contains(t.Own, path.Base(program))
}

// neighbours returns the programs in a folder.
func (t *tree) neighbours(dir string) []string {
	if _, known := t.programs[dir]; !known {
		t.programs[dir] = nil
		for _, entry := range t.list(dir) {
			if !entry.IsDir() && (entry.Type() == fs.ModeSymlink || kindOfName(entry.Name()) == "") {
				t.programs[dir] = append(t.programs[dir], path.Join(dir, entry.Name()))
			}
		}
	}
	return t.programs[dir]
}

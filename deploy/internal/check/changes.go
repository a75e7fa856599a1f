package check

import (
	"path"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/rc"
)

var partitions = []string{"/", "/system", "/system_ext", "/vendor", "/odm", "/product"}

// findTheRest adds the files that no loader has asked for: those that lie where a device keeps its configuration, and rc files anywhere.
func (c *checker) findTheRest() {
	var names []string
	for _, partition := range partitions {
		for _, pattern := range []string{"*", "etc/*", "etc/init/*", "etc/init/*/*", "etc/selinux/*"} {
			// /etc may be a distribution's, with an fstab and rc files of other kinds.
			if partition != "/" || pattern != "etc/*" {
				names = append(names, c.tree.matching(path.Join(partition, pattern))...)
			}
		}
	}
	for _, dir := range c.tree.Dirs {
		names = append(names, RCFiles(dir)...)
	}
	for _, name := range names {
		if kindOfName(name) == "" {
			continue
		}
		info, err := c.tree.Root.Lstat(name)
		if resolved, _ := c.tree.Root.Resolve(name); err == nil && info.Mode().IsRegular() && resolved == name {
			c.use(name, "", found)
		}
	}
	for _, f := range c.files {
		if f.kind == Init && f.standing < possible && c.tree.boots && c.tree.inside(f.shown) != "" {
			c.warn(rc.Position{File: f.name}, codeNeverLoaded, "nothing here loads this file; import it, or move it to /system/etc/init")
		}
	}
}

// noteChanges finds the places where the booted device will have other files than the tree has.
func (c *checker) noteChanges() {
	t := c.tree
	for dir := range strings.FieldsSeq("/data /dev /proc /sys /mnt /run /tmp /apex") {
		t.covered[dir] = true
	}
	for _, f := range c.files {
		for _, s := range f.steps {
			made := ""
			switch op := s.op.(type) {
			case rc.Mount:
				if op.Flags&unix.MS_REMOUNT == 0 {
					made = op.Target
				}
			case rc.Symlink:
				made = op.Path
			case rc.Copy:
				made = op.To
			case rc.Write:
				made = op.Path
			case rc.Chmod:
				t.chmodded[op.Path] = true
			case rc.Export:
				if op.Variable.Name == libraryVariable {
					t.libraryPath += ":" + op.Variable.Value
				}
			case rc.Enter:
				t.mountsUnknown = true
			}
			if made != "" && s.literal(made) {
				t.covered[path.Join("/", made)] = true
			} else if _, mounts := s.op.(rc.Mount); mounts && made != "" {
				t.mountsUnknown = true
			}
		}
	}
	for _, partition := range partitions {
		t.incomplete = t.incomplete || t.mountsUnknown || t.covers(path.Join(partition, "etc/passwd")) || t.covers(path.Join(partition, "etc/init"))
	}
}

func (t *tree) covers(name string) bool {
	return name != "/" && (t.covered[name] || t.covers(path.Dir(name)))
}

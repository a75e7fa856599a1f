package check

import (
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/fstab"
	"github.com/initkit/initkit/internal/rc"
)

// lateFiles returns the rc files that a file may have loaded, and that the loader leaves:
// those of mount_all, and those whose path has an unknown property. It adds the fstabs too.
func (c *checker) lateFiles(source rc.Source, s standing) (late []rc.Import) {
	t := c.tree
	for statement := range rc.Statements(source.Text) {
		at, keyword := rc.Position{File: source.Path, Line: statement.Line}, statement.Words[0]
		if keyword != "import" && !strings.HasSuffix(keyword, "_all") {
			continue
		}
		words := slices.Clone(statement.Words)
		for i, word := range words {
			words[i] = c.pattern(word)
		}
		var paths []string
		switch op, _ := rc.ParseCommand(words, c.env.IDs); op := op.(type) { // The parser reports a bad one.
		case rc.MountAll:
			paths = op.Imports
			if !c.useFstab(at, op.Fstab, s) && s > named {
				t.mountsUnknown = true
			}
		case rc.SwapOnAll:
			c.useFstab(at, op.Fstab, s)
		}
		if keyword == "import" && len(words) == 2 && strings.Contains(words[1], "*") {
			paths, t.incomplete = words[1:], t.incomplete || s > named
		}
		for _, pattern := range paths {
			for _, name := range t.candidates(pattern, Init) {
				late = append(late, rc.Import{Position: at, Path: name})
			}
		}
	}
	return late
}

// useFstab reports whether it has found all that the command will mount.
func (c *checker) useFstab(at rc.Position, choice rc.Fstab, s standing) bool {
	if choice.Path == "" {
		table, err := fstab.Default(c.tree.Root, c.env.Property)
		entries := table.Entries
		for _, p := range table.Problems {
			entries = append(entries, p.Entry)
		}
		if i := slices.IndexFunc(entries, func(e fstab.Entry) bool { return e.Line > 0 }); i >= 0 { // The rest are the device tree's.
			c.use(entries[i].File, Fstab, s)
		}
		return !errors.Is(err, fs.ErrNotExist) || choice.IfPresent
	}
	names := slices.DeleteFunc(c.tree.candidates(choice.Path, Fstab), func(name string) bool { return !c.tree.Root.Exists(name) })
	for _, name := range names {
		c.use(name, Fstab, min(s, possible))
	}
	if len(names) == 0 && !choice.IfPresent {
		c.warn(at, rc.CodeFile, "no fstab here matches %s", choice.Path)
	}
	return len(names) > 0
}

// candidates is matching, where a star stands only for a name of the right kind: it may be the whole path.
func (t *tree) candidates(pattern string, kind Kind) []string {
	return slices.DeleteFunc(t.matching(pattern), func(name string) bool { return strings.Contains(pattern, "*") && kindOfName(name) != kind })
}

// matching returns the files that a path with stars matches, or one without stars as it is.
func (t *tree) matching(pattern string) (names []string) {
	pattern = path.Join("/", pattern)
	if !strings.Contains(pattern, "*") {
		return []string{pattern}
	}
	base := path.Base(pattern)
	for _, dir := range t.matching(path.Dir(pattern)) {
		for _, entry := range t.list(dir) {
			if ok, _ := path.Match(base, entry.Name()); ok {
				names = append(names, path.Join(dir, entry.Name()))
			}
		}
	}
	return names
}

// list reads each folder once, since thousands of patterns may lead through it.
func (t *tree) list(dir string) []fs.DirEntry {
	entries, known := t.folders[dir]
	if !known {
		entries, _ = t.Root.ReadDir(dir) // One that cannot be read has none.
		t.folders[dir] = entries
	}
	return entries
}

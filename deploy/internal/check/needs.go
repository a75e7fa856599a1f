package check

import (
	"errors"
	"path"
	"slices"
	"strings"

	"github.com/initkit/initkit/deploy/internal/linkage"
	"github.com/initkit/initkit/internal/rc"
)

// checkNeeds reports what a program that is in the device cannot start without.
func (c *checker) checkNeeds(at rc.Position, program string, env []rc.Variable) {
	t := c.tree
	libraryPath := t.libraryPath
	for _, v := range env {
		if v.Name == libraryVariable {
			libraryPath = v.Value
		}
	}
	key := [2]string{program, libraryPath}
	if t.followed[key] {
		return
	}
	t.followed[key] = true

	lacks, err := t.linkage.Lacks(program, libraryPath)
	if err != nil {
		_, isCertain := errors.AsType[linkage.ScriptError](err)
		c.reportIf(isCertain && c.stands(at, loaded), mistake(at, codeProgram, "%s cannot be executed: %v", program, err))
	}
	if len(lacks) == 0 {
		return
	}
	var names []string
	for _, lack := range lacks {
		names = append(names, lack.Name)
	}
	const most = 8
	if len(names) > most {
		names = append(names[:most], "more")
	}
	d := mistake(at, codeProgram, "%s needs what is not in the device: %s", program, strings.Join(names, ", "))
	d.Severity = rc.Warning
	switch {
	case all(lacks, t.isLent):
		d.Message += `; "initkit run" lends the host's, but an image needs an overlay with it`
	case !slices.ContainsFunc(lacks, t.mayComeLater) && c.stands(at, loaded):
		d.Severity = rc.Error
	}
	c.report(d)
}

const libraryVariable = "LD_LIBRARY_PATH"

func all(lacks []linkage.Lack, is func(linkage.Lack) bool) bool {
	return !slices.ContainsFunc(lacks, func(lack linkage.Lack) bool { return !is(lack) })
}

func (t *tree) isLent(lack linkage.Lack) bool {
	return t.Lent != nil && slices.ContainsFunc(lack.Places, t.Lent)
}

// mayComeLater reports whether a mount may bring the file, or the user may yet add the folders that it belongs in.
func (t *tree) mayComeLater(lack linkage.Lack) bool {
	hasNeighbours := func(place string) bool {
		dir, _ := t.Root.Resolve(path.Dir(place)) // A loop has none.
		return slices.ContainsFunc(t.neighbours(dir), t.isTheirs)
	}
	return t.mountsUnknown || slices.ContainsFunc(lack.Places, t.covers) || !slices.ContainsFunc(lack.Places, hasNeighbours)
}

package check

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/rc"
)

// Report is the result of a check.
type Report struct {
	Files    []File    `json:"files"`
	Findings []Finding `json:"diagnostics"`
}

// File is one that was checked, and its sections as they are written.
type File struct {
	Path     string `json:"path"`
	Kind     Kind   `json:"kind"`
	Services int    `json:"services"`
	Actions  int    `json:"actions"`
	Imports  int    `json:"imports"`
}

// Finding is a mistake, or what may be one. Line is 0 if it is about the whole file.
type Finding struct {
	File     string      `json:"file"`
	Line     int         `json:"line"`
	Severity rc.Severity `json:"severity"`
	Code     rc.Code     `json:"code"`
	Message  string      `json:"message"`

	source string
}

// Count returns the number of findings of a severity.
func (r Report) Count(severity rc.Severity) (n int) {
	for _, f := range r.Findings {
		if f.Severity == severity {
			n++
		}
	}
	return n
}

// place names a position as the user can open it.
func (c *checker) place(at rc.Position) string {
	at.File = c.byName[at.File].shown
	return at.String()
}

func (c *checker) finish() Report {
	r := Report{Files: []File{}, Findings: []Finding{}}
	byFile := map[string][]rc.Diagnostic{}
	for _, d := range c.merged() {
		byFile[d.Position.File] = append(byFile[d.Position.File], d)
	}
	for _, f := range c.files {
		if !f.builtIn {
			r.Files = append(r.Files, File{f.shown, f.kind, f.counts.Services, f.counts.Actions, f.counts.Imports})
		}
		lines, diagnostics := strings.Split("\n"+f.text, "\n"), byFile[f.name]
		slices.SortStableFunc(diagnostics, func(a, b rc.Diagnostic) int { return cmp.Compare(a.Position.Line, b.Position.Line) })
		for _, d := range diagnostics {
			if line := d.Position.Line; !f.builtIn || d.Severity == rc.Error {
				r.Findings = append(r.Findings, Finding{f.shown, line, d.Severity, d.Code, shorten(d.Message, longestMessage), lines[min(line, len(lines)-1)]})
			}
		}
	}
	return r
}

// merged has each finding once, since a file is parsed both alone and with the rest.
func (c *checker) merged() (all []rc.Diagnostic) {
	seen := map[rc.Diagnostic]int{}
	for _, d := range c.diagnostics {
		key := rc.Diagnostic{Position: d.Position, Message: d.Message}
		if i, again := seen[key]; !again {
			seen[key], all = len(all), append(all, d)
		} else if d.Severity == rc.Error {
			all[i] = d
		}
	}
	// A kernel command line may set the property.
	all = slices.DeleteFunc(all, func(d rc.Diagnostic) bool { return d.Code == rc.CodeUnsetProperty })
	users := c.env.IDs.Names()
	for i := range all {
		c.weighAbsence(&all[i], users)
	}
	return all
}

// weighAbsence makes a warning of a missing name that the device may yet have.
func (c *checker) weighAbsence(d *rc.Diagnostic, users []string) {
	if d.Missing == "" || d.Code == rc.CodeFile {
		return
	}
	sure := c.surelyAbsent(d.Position)
	if d.Code == rc.CodeUnknownUser {
		if !sure {
			d.Message = fmt.Sprintf("%q is not one of Android's users and groups, so the device's passwd or group file must have it", d.Missing)
		}
		d.Message += c.hints.For(d.Missing, users)
	} else if d.Code = codeUnknownService; c.tree != nil && slices.Contains(c.tree.Own, d.Missing) {
		sure = false
		d.Message += "; if it is initkit's own, add it with --with"
	}
	if !sure {
		d.Severity = rc.Warning
	}
}

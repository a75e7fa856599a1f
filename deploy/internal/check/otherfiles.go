package check

import (
	"errors"
	"io/fs"
	"strings"

	"github.com/initkit/initkit/internal/propcontexts"
	"github.com/initkit/initkit/internal/propfile"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/textfile"
	"github.com/initkit/initkit/internal/ueventrc"
	"github.com/initkit/initkit/proto/sysprop"
)

func (c *checker) parseUeventd(f *file) {
	var alone ueventrc.Config
	alone.Add(rc.Source{Path: f.name, Text: f.text}, c.env)
	for _, d := range alone.Diagnostics {
		c.report(d)
	}
	for s := range rc.Statements(f.text) {
		if s.Words[0] == "import" {
			f.counts.Imports++
		}
	}
}

func (c *checker) parseProp(f *file) {
	first := true
	loader := propfile.Loader{
		// A file that it imports is checked in its own right.
		Read: func(string) (text string, _ error) {
			if first {
				text, first = f.text, false
			}
			return text, nil
		},
		Lookup: c.env.Property,
		Report: func(err error) { c.report(diagnoseLine(err)) },
	}
	for _, a := range loader.Load(f.name) {
		at := rc.Position{File: a.Path, Line: a.Line}
		if err := sysprop.Validate(a.Name, a.Value); err != nil {
			c.report(rc.Diagnose(at, rc.CodeValue, err))
		} else if strings.HasPrefix(a.Name, "ctl.") || a.Name == "sys.powerctl" || a.Name == "selinux.restorecon_recursive" {
			c.report(mistake(at, rc.CodeValue, "%s is a request, which a .prop file cannot make; make it in an rc file", a.Name))
		} else {
			f.settings = append(f.settings, setting{at: at, name: a.Name, value: a.Value, literal: true, yields: a.Default})
		}
	}
	for _, line := range textfile.Lines(f.text) {
		if strings.Fields(line)[0] == "import" {
			f.counts.Imports++
		}
	}
}

func (c *checker) parseContexts(f *file) {
	var alone propcontexts.Table
	for _, err := range alone.Add(f.name, f.text) {
		c.report(diagnoseLine(err))
	}
}

// diagnoseLine takes an error of one of propd's parsers.
func diagnoseLine(err error) rc.Diagnostic {
	line, ok := errors.AsType[*textfile.LineError](err)
	if !ok {
		return rc.Diagnostic{}
	}
	d := rc.Diagnose(rc.Position{File: line.Path, Line: line.Line}, rc.CodeSyntax, line.Err)
	if _, ok := errors.AsType[*fs.PathError](err); ok {
		d.Code = rc.CodeFile
	}
	if errors.Is(err, fs.ErrNotExist) {
		d.Severity = rc.Warning
	} else if errors.Is(err, propcontexts.ErrTaken) {
		d.Code = rc.CodeDuplicate
	}
	return d
}

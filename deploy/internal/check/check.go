// Package check finds the mistakes in a device's configuration without booting it.
//
// The daemons' own parsers and loaders do the reading. This package adds what
// they leave until a command runs, and decides how sure each finding is: an
// error is certain, and what a file that is not here could make right is a warning.
package check

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/initkit/initkit/internal/rc"
)

// Options says how to check.
type Options struct {
	// Kind, if set, is the kind of each file that is named, and the only one taken from a folder.
	Kind Kind
	// Android makes errors of what today's Android refuses.
	Android bool
}

// The codes, beside those of the parsers.
const (
	codeUnknownService rc.Code = "unknown-service"
	codeUnknownClass   rc.Code = "unknown-class"
	codeUnknownFlag    rc.Code = "unknown-flag"
	codeProgram        rc.Code = "missing-program"
	codeNeverFired     rc.Code = "never-fired"
	codeNeverLoaded    rc.Code = "never-loaded"
	codeNeverStarted   rc.Code = "never-started"
	codeType           rc.Code = "type"
	codeReadOnly       rc.Code = "read-only"
	codeLoop           rc.Code = "loop"
	codeTimeout        rc.Code = "timeout"
	codeShellSyntax    rc.Code = "shell-syntax"
	codeRemoved        rc.Code = "removed"
	codeNotAndroid     rc.Code = "not-android"
)

// standing is how sure it is that a file is used. It limits how sure a finding in it can be.
type standing int

const (
	// found files only lie in the device. They may be anything, so they get only warnings.
	found standing = iota
	// named files are the caller's choice. A mistake is an error if the file alone shows it.
	named
	// possible files are loaded for some value of a property, and are judged likewise.
	possible
	// loaded files are those of every boot. A mistake that takes several files to show is an error too.
	loaded
)

type file struct {
	// name is the path on the device, or the host's for a file that is in no device.
	name     string
	shown    string
	kind     Kind
	standing standing
	// builtIn marks one of initkit's own, which the user can neither open nor mend.
	builtIn bool
	text    string
	unread  error

	counts   rc.Counts
	services []*rc.Service
	actions  []*rc.Action
	steps    []step
	settings []setting
}

type checker struct {
	Options
	env rc.Environment
	// tree is nil for lone files.
	tree *tree

	files       []*file
	byName      map[string]*file
	diagnostics []rc.Diagnostic
	hints       rc.Hints[string]
}

func newChecker(options Options) *checker {
	return &checker{Options: options, env: rc.Environment{Property: func(string) string { return "" }}, byName: map[string]*file{}, hints: rc.Hints[string]{Strict: true}}
}

// Files checks files and folders, each file by itself. An error means a wrong call.
func Files(paths []string, options Options) (Report, error) {
	c := newChecker(options)
	files, err := gather(paths, options.Kind)
	if err != nil {
		return Report{}, err
	}
	for _, f := range files {
		c.add(f)
	}
	for _, f := range c.files {
		c.parse(f)
	}
	c.checkTogether()
	return c.finish(), nil
}

// add returns the file of that name, which is f unless there was one.
func (c *checker) add(f *file) *file {
	if first := c.byName[f.name]; first != nil {
		first.standing = max(first.standing, f.standing)
		return first
	}
	c.byName[f.name], c.files = f, append(c.files, f)
	return f
}

// parse reports what a file alone shows.
func (c *checker) parse(f *file) {
	if f.unread != nil {
		c.report(unreadable(f.name, f.unread))
		return
	}
	switch f.kind {
	case Init:
		c.parseInit(f)
	case Ueventd:
		c.parseUeventd(f)
	case Prop:
		c.parseProp(f)
	case Fstab:
		c.parseFstab(f)
	case Contexts:
		c.parseContexts(f)
	}
}

func unreadable(name string, err error) rc.Diagnostic {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return mistake(rc.Position{File: name}, rc.CodeFile, "cannot load it: %v", err)
}

// checkTogether reports what needs all files parsed.
func (c *checker) checkTogether() {
	var booted []*file
	worlds := map[standing]*world{}
	for _, f := range c.files {
		least := min(f.standing, possible)
		if worlds[least] == nil {
			worlds[least] = c.worldOf(least)
		}
		c.checkNames(f, worlds[least])
		c.checkWatched(f, worlds[least])
		c.checkPrograms(f)
		c.checkTypes(f)
		if f.standing == loaded {
			booted = append(booted, f)
		} else {
			c.checkLoops(f)
			c.checkReadOnly(f)
		}
	}
	c.checkAddresses(booted)
	c.checkLoops(booted...)
	c.checkReadOnly(booted...)
}

func mistake(at rc.Position, code rc.Code, format string, args ...any) rc.Diagnostic {
	return rc.Diagnostic{Position: at, Severity: rc.Error, Code: code, Message: fmt.Sprintf(format, args...)}
}

func (c *checker) warn(at rc.Position, code rc.Code, format string, args ...any) {
	c.reportIf(false, mistake(at, code, format, args...))
}

// report makes a warning of a finding in a file that nothing names.
func (c *checker) report(d rc.Diagnostic) {
	c.reportIf(c.stands(d.Position, named), d)
}

func (c *checker) stands(at rc.Position, least standing) bool {
	f := c.byName[at.File]
	return f != nil && f.standing >= least
}

// reportIf makes a warning of a finding that is not certain.
func (c *checker) reportIf(certain bool, d rc.Diagnostic) {
	if !certain {
		d.Severity = rc.Warning
	}
	c.diagnostics = append(c.diagnostics, d)
}

// surelyAbsent reports whether a name that a statement uses, and that no file here defines, will be undefined on the device.
func (c *checker) surelyAbsent(at rc.Position) bool {
	return c.tree != nil && !c.tree.incomplete && c.stands(at, loaded)
}

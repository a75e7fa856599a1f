package ueventrc

import (
	"errors"
	"fmt"
	"strings"

	"github.com/initkit/initkit/internal/rc"
)

type parser struct {
	*Config
	env     rc.Environment
	at      rc.Position
	imports []rc.Import
	// section is the open one. After a bad header it belongs to nothing.
	section *Section
}

// Add parses a file and merges it in. It returns the imports, which it does not follow.
func (c *Config) Add(source rc.Source, env rc.Environment) []rc.Import {
	if c.Files == nil {
		c.Subsystems, c.Drivers = map[string]*Section{}, map[string]*Section{}
	}
	c.Files = append(c.Files, source.Path)
	p := parser{Config: c, env: env}
	for s := range rc.Statements(source.Text) {
		p.at = rc.Position{File: source.Path, Line: s.Line}
		if code, err := p.statement(s); err != nil {
			c.Diagnostics = append(c.Diagnostics, rc.Diagnostic{Position: p.at, Severity: rc.Error, Code: code, Message: err.Error()})
		}
	}
	return p.imports
}

func (p *parser) statement(s rc.Statement) (rc.Code, error) {
	first, count := s.Words[0], len(s.Words)-1
	d, known := find(first)
	switch {
	case d.place == header:
		p.section = &Section{Position: p.at, Name: FromDevName, Dir: "/dev"}
	case known && d.place == anywhere:
		p.section = nil
	}
	switch {
	case s.Problem != "":
		return rc.CodeSyntax, errors.New(s.Problem)
	case !known:
		return rc.CodeUnknownKeyword, unknown(first)
	case d.place == inSection && p.section == nil:
		return rc.CodeMisplaced, fmt.Errorf(`%q belongs under "subsystem" or "driver"`, first)
	case count < d.least:
		return rc.CodeArguments, fmt.Errorf("too few arguments (%d); usage: %s%s", count, d.word, d.usage)
	case count > d.most:
		return rc.CodeArguments, fmt.Errorf("too many arguments (%d); usage: %s%s", count, d.word, d.usage)
	}
	err := d.apply(p, s.Words)
	if _, repeated := errors.AsType[repeatError](err); repeated {
		return rc.CodeDuplicate, err
	}
	return rc.CodeValue, err
}

func find(word string) (directive, bool) {
	for _, d := range directives {
		// A rule's first word is its pattern, and its usage goes on without a space.
		if word == d.word || d.usage[0] != ' ' && strings.HasPrefix(word, d.word) {
			return d, true
		}
	}
	return directive{}, false
}

func unknown(word string) error {
	if strings.HasPrefix(word, "/") {
		return fmt.Errorf("%.60q is under neither /dev nor /sys", word)
	}
	var known []string
	for _, d := range directives {
		known = append(known, d.word)
	}
	if guess, ok := rc.Closest(word, known); ok {
		return fmt.Errorf("unknown keyword %.60q; did you mean %q?", word, guess)
	}
	return fmt.Errorf("unknown keyword %.60q", word)
}

// repeatError is a second definition of what can have only one.
type repeatError struct {
	what  string
	first rc.Position
}

func (e repeatError) Error() string {
	return fmt.Sprintf("%s is already defined at %s; this one is left out", e.what, e.first)
}

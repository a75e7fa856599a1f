package ueventrc

import (
	"errors"
	"fmt"
	"strings"

	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/textfile"
)

type parser struct {
	*Config
	env     rc.Environment
	at      rc.Position
	imports []rc.Import
	// section is the open one. After a bad header it belongs to nothing.
	section *Section
	// handled says where each firmware handler is defined.
	handled map[Pattern]rc.Position
}

// Add parses a file and merges it in. It returns the imports, which it does not follow.
func (c *Config) Add(source rc.Source, env rc.Environment) []rc.Import {
	if c.Files == nil {
		c.Subsystems, c.Drivers = map[string]*Section{}, map[string]*Section{}
	}
	c.Files = append(c.Files, source.Path)
	p := parser{Config: c, env: env, handled: map[Pattern]rc.Position{}}
	for _, h := range c.FirmwareHandlers {
		p.handled[h.DevPath] = h.Position
	}
	var mistakes textfile.Mistakes
	for s := range rc.Statements(source.Text) {
		p.at = rc.Position{File: source.Path, Line: s.Line}
		code, err := p.statement(s)
		if err = mistakes.Note(err); err != nil {
			c.Diagnostics = append(c.Diagnostics, rc.Diagnose(p.at, code, err))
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
		return rc.CodeSyntax, s.Err()
	case !known:
		return rc.CodeUnknownKeyword, unknownError(first)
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

// Knows reports whether a line may begin with this word.
func Knows(word string) bool {
	_, known := find(word)
	return known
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

// unknownError is a word with which no line begins.
type unknownError string

func (e unknownError) Error() string {
	word := string(e)
	if strings.HasPrefix(word, "/") {
		return fmt.Sprintf("%.60q is under neither /dev nor /sys", word)
	}
	var known []string
	for _, d := range directives {
		known = append(known, d.word)
	}
	return fmt.Sprintf("unknown keyword %.60q%s", word, rc.Hint(word, known))
}

// repeatError is a second definition of what can have only one.
type repeatError struct {
	what  string
	first rc.Position
}

func (e repeatError) Error() string {
	return fmt.Sprintf("%s is already defined at %s; this one is left out", e.what, e.first)
}

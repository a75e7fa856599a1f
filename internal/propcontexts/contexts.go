// Package propcontexts reads property_contexts files, which give each property
// a context and a type, and compiles them to Android's property_info.
package propcontexts

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/initkit/initkit/internal/textfile"
)

// DefaultContext is the context of a name that no rule matches.
const DefaultContext = "u:object_r:default_prop:s0"

// maxContext is the longest file name, since each context names a file.
const maxContext = 255

// ErrTaken matches the error for a second rule that differs from the first.
var ErrTaken = errors.New("already has a rule")

// Table is the rules of a device. The zero value has only the default.
type Table struct {
	rules map[pattern]rule
}

type pattern struct {
	name  string
	exact bool
}

type rule struct {
	context string
	kind    Type // Empty to inherit.
	path    string
	line    int
}

// Add takes in the rules of a file, and returns the lines that it skipped.
func (t *Table) Add(path, text string) []error {
	if t.rules == nil {
		t.rules = map[pattern]rule{}
	}
	var problems []error
	var mistakes textfile.Mistakes
	for number, line := range textfile.Lines(text) {
		p, r, err := parseRule(strings.Fields(line))
		r.path, r.line = path, number
		switch first, taken := t.rules[p]; {
		case len(line) > textfile.MaxLine:
			err = textfile.ErrLongLine
		case err != nil:
		case !taken:
			t.rules[p] = r
		case first.context != r.context || first.kind != r.kind:
			err = fmt.Errorf("%s %w at %s:%d, which stands", p.name, ErrTaken, first.path, first.line)
		}
		if err = mistakes.Note(err); err != nil {
			problems = append(problems, &textfile.LineError{Path: path, Line: number, Err: err})
		}
	}
	return problems
}

func parseRule(words []string) (p pattern, r rule, err error) {
	if len(words) < 2 {
		return p, r, errors.New("write NAME CONTEXT [prefix|exact [TYPE]]")
	}
	if slices.ContainsFunc(words, func(word string) bool { return word[0] == '#' }) {
		return p, r, errors.New("a comment needs a line of its own")
	}
	p.name, r.context = words[0], words[1]
	if len(words) > 2 {
		if p.exact = words[2] == "exact"; !p.exact && words[2] != "prefix" {
			return p, r, fmt.Errorf("unknown match %q; write prefix or exact", words[2])
		}
		r.kind = Type(strings.Join(words[3:], " "))
	}
	unprintable := func(c rune) bool { return c <= ' ' || c > '~' }
	switch {
	case strings.ContainsFunc(p.name, unprintable) || p.name[0] == '.' || strings.Contains(p.name, ".."):
		return p, r, fmt.Errorf("no property can match %q", p.name)
	case strings.ContainsFunc(r.context, unprintable) || strings.Contains(r.context, "/") ||
		!strings.Contains(r.context, ":") || len(r.context) > maxContext:
		return p, r, fmt.Errorf("%q is not a context, such as %s", r.context, DefaultContext)
	case !utf8.ValidString(string(r.kind)):
		return p, r, fmt.Errorf("the type %q is not UTF-8; save the file as UTF-8", r.kind)
	case r.kind != "" && !r.kind.known():
		return p, r, fmt.Errorf("unknown type %q; write string, bool, int, uint, double, size, or enum and its words", r.kind)
	}
	if p.exact {
		p.name = strings.TrimSuffix(p.name, ".") // Real files have such a dot, and Android drops it.
	}
	return p, r, nil
}

// Contexts returns each context once, sorted.
func (t *Table) Contexts() []string {
	return t.distinct(DefaultContext, func(r rule) string { return r.context })
}

func (t *Table) distinct(always string, field func(rule) string) []string {
	set := map[string]bool{always: true}
	for _, r := range t.rules {
		set[field(r)] = true
	}
	return slices.Sorted(maps.Keys(set))
}

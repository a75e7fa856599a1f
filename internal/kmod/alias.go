package kmod

import (
	"errors"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/fnmatch"
)

type alias struct {
	pattern string
	module  Name
}

// aliases are kept by bus.
type aliases map[string][]alias

// add takes the last word as the module, since a pattern may hold spaces.
func (all aliases) add(pattern string, rest []string) error {
	if len(rest) == 0 {
		return errors.New("expected alias PATTERN MODULE")
	}
	last := len(rest) - 1
	for _, word := range rest[:last] {
		pattern += " " + word
	}
	pattern = underscored(pattern)
	bus := busOf(pattern)
	all[bus] = append(all[bus], alias{pattern, NameOf(rest[last])})
	return nil
}

// busOf returns the literal text before the first colon, if there is any. A
// distribution has some 30,000 aliases, and a request need meet only its bus's.
func busOf(pattern string) string {
	if end := strings.IndexAny(pattern, `:*?[\`); end >= 0 && pattern[end] == ':' {
		return pattern[:end]
	}
	return ""
}

// underscored makes - and _ the same, except in a pattern's ranges.
func underscored(pattern string) string {
	if !strings.Contains(pattern, "-") {
		return pattern
	}
	out, inSet := []byte(pattern), false
	for i, c := range out {
		switch {
		case c == '[' || c == ']':
			inSet = c == '['
		case c == '-' && !inSet:
			out[i] = '_'
		}
	}
	return string(out)
}

// matching returns the modules that have an alias for the request, by name.
func (all aliases) matching(request string) (names []Name) {
	request = strings.ReplaceAll(request, "-", "_")
	for _, bus := range slices.Compact([]string{busOf(request), ""}) {
		for _, a := range all[bus] {
			if fnmatch.Text(a.pattern, request) {
				names = append(names, a.module)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

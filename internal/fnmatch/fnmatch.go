// Package fnmatch matches text against the shell's wildcards, as the C function
// does. Unlike path.Match, it knows [!…] and classes, lets wildcards cross a
// slash, and finds no pattern malformed.
package fnmatch

import "strings"

// Text reports whether all of text matches. A slash is an ordinary byte.
func Text(pattern, text string) bool {
	// Only the latest star ever needs to take more.
	var afterStar, rest string
	starred := false
	for pattern != "" || text != "" {
		if pattern != "" && pattern[0] == '*' {
			pattern = pattern[1:]
			afterStar, rest, starred = pattern, text, true
			continue
		}
		if pattern != "" && text != "" {
			if next, ok := matchByte(pattern, text[0]); ok {
				pattern, text = next, text[1:]
				continue
			}
		}
		if !starred || rest == "" {
			return false
		}
		rest = rest[1:]
		pattern, text = afterStar, rest
	}
	return true
}

// Path is [Text], but only a slash matches a slash.
func Path(pattern, path string) bool {
	for {
		element, patternRest, patternMore := strings.Cut(pattern, "/")
		name, pathRest, pathMore := strings.Cut(path, "/")
		if patternMore != pathMore || !Text(element, name) {
			return false
		}
		if !pathMore {
			return true
		}
		pattern, path = patternRest, pathRest
	}
}

// matchByte matches c against the pattern's first item, and returns what follows that.
func matchByte(pattern string, c byte) (rest string, ok bool) {
	switch pattern[0] {
	case '?':
		return pattern[1:], true
	case '[':
		if rest, ok, closed := matchSet(pattern[1:], c); closed {
			return rest, ok
		}
	}
	want, rest := literal(pattern)
	return rest, want == c
}

func literal(pattern string) (c byte, rest string) {
	if pattern[0] == '\\' && len(pattern) > 1 {
		pattern = pattern[1:]
	}
	return pattern[0], pattern[1:]
}

var classes = [...]struct{ name, set string }{
	{"[:alnum:]", "0-9A-Za-z]"}, {"[:alpha:]", "A-Za-z]"}, {"[:digit:]", "0-9]"},
	{"[:lower:]", "a-z]"}, {"[:upper:]", "A-Z]"}, {"[:xdigit:]", "0-9A-Fa-f]"},
}

func matchSet(set string, c byte) (rest string, ok, closed bool) {
	negated := set != "" && (set[0] == '!' || set[0] == '^')
	if negated {
		set = set[1:]
	}
items:
	for first := true; set != ""; first = false {
		if set[0] == ']' && !first {
			return set[1:], ok != negated, true
		}
		for _, class := range classes {
			if after, found := strings.CutPrefix(set, class.name); found {
				_, member, _ := matchSet(class.set, c)
				set, ok = after, ok || member
				continue items
			}
		}
		var low byte
		low, set = literal(set)
		high := low
		if len(set) > 1 && set[0] == '-' && set[1] != ']' {
			high, set = literal(set[1:])
		}
		ok = ok || low <= c && c <= high
	}
	return "", false, false
}

// Package expand substitutes properties into the words of rc and .prop files.
package expand

import (
	"errors"
	"fmt"
	"strings"
)

// ErrUnset matches the error for a property that has no value.
var ErrUnset = errors.New("not set")

// Lookup returns a property's value, which is empty if it is not set.
type Lookup func(name string) string

// Word replaces ${name}, ${name:-default} and $$. In the old form $name, the
// name is the whole rest of the word. A property that is unset or empty is an
// error unless it has a default. What was substituted is not scanned again.
func Word(word string, lookup Lookup) (string, error) {
	if !strings.Contains(word, "$") {
		return word, nil
	}
	var out strings.Builder
	for rest := word; rest != ""; {
		var literal, name, fallback string
		literal, rest, _ = strings.Cut(rest, "$")
		out.WriteString(literal)
		switch {
		case rest == "":
			continue
		case rest[0] == '$':
			out.WriteByte('$')
			rest = rest[1:]
			continue
		case rest[0] == '{':
			var closed bool
			if name, rest, closed = strings.Cut(rest[1:], "}"); !closed {
				return "", fmt.Errorf("cannot expand %q: the closing } is missing", word)
			}
			name, fallback, _ = strings.Cut(name, ":-")
		default:
			name, rest = rest, ""
		}
		if name == "" {
			return "", fmt.Errorf("cannot expand %q: the property name is missing", word)
		}
		value := lookup(name)
		if value == "" {
			value = fallback
		}
		if value == "" {
			return "", fmt.Errorf("cannot expand %q: property %q is %w (write $$ for a plain $)", word, name, ErrUnset)
		}
		out.WriteString(value)
	}
	return out.String(), nil
}

// Words expands each word.
func Words(words []string, lookup Lookup) ([]string, error) {
	out := make([]string, len(words))
	for i, word := range words {
		var err error
		if out[i], err = Word(word, lookup); err != nil {
			return nil, err
		}
	}
	return out, nil
}

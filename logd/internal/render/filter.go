package render

import (
	"fmt"
	"strings"

	"github.com/initkit/initkit/logd/internal/entry"
)

// Filter gives the lowest priority that is shown for each tag, and under "*" for the rest.
type Filter map[string]entry.Priority

// Add applies a list of TAG[:LEVEL].
func (f Filter) Add(list string) error {
	for _, rule := range Words(list) {
		tag, word, hasLevel := strings.Cut(rule, ":")
		level, ok := entry.ParsePriority(word)
		switch {
		case (!hasLevel || word == "*") && tag == "*":
			level, ok = entry.Debug, true
		case !hasLevel || word == "*":
			level, ok = entry.Verbose, true
		case word != "" && word[0] >= '1' && word[0] <= '9':
			if level, ok = entry.Priority(word[0]-'0'), true; level >= entry.Silent {
				level = entry.Verbose // As in Android.
			}
		}
		if !ok || tag == "" {
			return fmt.Errorf("%q is not a filter; write TAG or TAG:LEVEL, where LEVEL is one of V D I W E F S", rule)
		}
		f[tag] = level
	}
	return nil
}

// Shows reports whether an entry passes.
func (f Filter) Shows(text entry.Text) bool {
	level, ok := f[text.Tag]
	if !ok {
		level, ok = f["*"]
	}
	if !ok {
		level = entry.Verbose
	}
	return level != entry.Silent && text.Priority >= level
}

package rc

import (
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Hint returns "; did you mean X?" to end a message with, or nothing.
func Hint[W ~string](word W, known []W) string {
	if guess, ok := Closest(word, known); ok {
		return fmt.Sprintf("; did you mean %q?", guess)
	}
	return ""
}

// Hints gives hints until they have cost too much, which takes thousands of unknown words among thousands of known ones.
type Hints[W ~string] struct{ compared int }

// For is [Hint], with some known words left out.
func (h *Hints[W]) For(word W, known []W, except ...W) string {
	const budget = 1 << 25 // In pairs of characters.
	if h.compared += len(known) * len(word) * len(word); h.compared > budget {
		return ""
	}
	return Hint(word, slices.DeleteFunc(slices.Clone(known), func(w W) bool { return slices.Contains(except, w) }))
}

// Closest returns the known word that word is most likely a misspelling of.
func Closest[W ~string](word W, known []W) (guess W, ok bool) {
	best := min(len(word)/2, 2) + 1
	for _, candidate := range known {
		if apart := len(word) - len(candidate); max(apart, -apart) > best {
			continue
		}
		if d := levenshtein.ComputeDistance(strings.ToLower(string(word)), strings.ToLower(string(candidate))); d < best || d == best && ok && candidate < guess {
			best, guess, ok = d, candidate, true
		}
	}
	return guess, ok
}

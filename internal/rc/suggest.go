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
type Hints[W ~string] struct {
	// Strict takes only one slip of the finger, for names of which many are alike.
	Strict   bool
	compared int
}

// For is [Hint], with some known words left out.
func (h *Hints[W]) For(word W, known []W, except ...W) string {
	const budget = 1 << 25 // In pairs of characters.
	cost := len(known) * len(word)
	if !h.Strict {
		cost *= len(word)
	}
	if h.compared += cost; h.compared > budget {
		return ""
	}
	return Hint(word, slices.DeleteFunc(slices.Clone(known), func(w W) bool {
		return slices.Contains(except, w) || h.Strict && !oneSlip(strings.ToLower(string(word)), strings.ToLower(string(w)))
	}))
}

// oneSlip reports whether two words differ by no more than one character, or by two that are swapped.
func oneSlip(a, b string) bool {
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for a != "" && b != "" && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return max(len(a), len(b)) <= 1 || len(a) == 2 && len(b) == 2 && a[0] == b[1] && a[1] == b[0]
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

package rc

import (
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Closest returns the known word that word is most likely a misspelling of.
func Closest[W ~string](word W, known []W) (guess W, ok bool) {
	best := min(len(word)/2, 2) + 1
	for _, candidate := range slices.Sorted(slices.Values(known)) {
		if len(word) >= len(candidate)+best {
			continue
		}
		if d := levenshtein.ComputeDistance(strings.ToLower(string(word)), strings.ToLower(string(candidate))); d < best {
			best, guess, ok = d, candidate, true
		}
	}
	return guess, ok
}

package console

import (
	"strings"
	"testing"
)

func TestFirstFewCountsTheRest(t *testing.T) {
	for names, want := range map[string]string{"a": "a", "a b c": "a, b, c", "a b c d e": "a, b, c and 2 more"} {
		if got := FirstFew(strings.Fields(names)); got != want {
			t.Errorf("%s: got %q, want %q", names, got, want)
		}
	}
}

package fnmatch

import (
	"math/rand/v2"
	"path"
	"strings"
	"testing"
)

func TestMatch(t *testing.T) {
	for _, c := range []struct {
		pattern, text  string
		asText, asPath bool
	}{
		{"", "", true, true},
		{"*", "", true, true},
		{"?", "", false, false},
		{"/dev/*", "/dev/a/b", true, false},
		{"/dev/*/b*", "/dev/a/b1", true, true},
		{"a?b", "a/b", true, false},
		{"*ab*abc", "aabababc", true, true},
		{"d0[0-2]*", "d01x", true, true},
		{"[!0-2]", "1", false, false},
		{"[^0-2]", "3", true, true},
		{"[]a]", "]", true, true},
		{"[a-]", "-", true, true},
		{"tty[[:digit:]x]", "tty7", true, true},
		{"tty[[:digit:]x]", "ttyS", false, false},
		{"a[b", "a[b", true, true},
		{`a\*`, "a*", true, true},
		{`a\*`, "ab", false, false},
		{strings.Repeat("*a", 50) + "b", strings.Repeat("a", 200), false, false},
	} {
		if text, path := Text(c.pattern, c.text), Path(c.pattern, c.text); text != c.asText || path != c.asPath {
			t.Errorf("%q on %q: Text is %v and Path is %v", c.pattern, c.text, text, path)
		}
	}
}

func TestPathAgreesWithTheStandardLibrary(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func(items ...string) string {
		var out strings.Builder
		for range random.IntN(6) {
			out.WriteString(items[random.IntN(len(items))])
		}
		return out.String()
	}
	for range 50_000 {
		pattern, text := draw("a", "b", "/", "*", "*", "?", "[ab]", "[b-c]"), draw("a", "b", "c", "/")
		if want, _ := path.Match(pattern, text); Path(pattern, text) != want {
			t.Fatalf("%q on %q: want %v", pattern, text, want)
		}
	}
}

package rc

import (
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestTokens(t *testing.T) {
	for text, want := range map[string][]string{
		`a"b c"d`:                   {`1 ["ab cd"]`},
		`x "" y`:                    {`1 ["x" "" "y"]`},
		`x "a\nb" 'c d'`:            {`1 ["x" "a\\nb" "'c" "d'"]`},
		`x a#b #c`:                  {`1 ["x" "a#b"]`},
		`\n\r\t\\\ \"\#\$`:          {`1 ["\n\r\t\\ \"#$"]`},
		"a\\\n   b\nc":              {`1 ["ab"]`, `3 ["c"]`},
		"a \\\n   b":                {`1 ["a" "b"]`},
		"a \\\n\nb":                 {`1 ["a" ""]`, `3 ["b"]`},
		"a \\\n  # c":               {`1 ["a" "#" "c"]`},
		"# a \\\nb":                 {`2 ["b"]`},
		"a\rb\tc\\\rd":              {`1 ["a" "b" "cd"]`},
		"a \"b\n#c\" d\ne":          {`1 ["a" "b\n#c" "d"]`, `3 ["e"]`},
		"a b\\":                     {`1 ["a" "b"]`},
		"# caf\xe9\n\n\t\nx":        {`4 ["x"]`},
		"a\nb \"c d\ne":             {`1 ["a"]`, `2 a quote is never closed`, `3 ["e"]`},
		"a \"b\nc \"d e\"\nf \"g\"": {`1 a quote is never closed`, `2 ["c" "d e"]`, `3 ["f" "g"]`},
		"a\x00b\nc":                 {`1 the line holds a NUL byte; is this a text file?`, `2 ["c"]`},
		"write /x caf\xe9\nc\n":     {`1 the line is not valid UTF-8; save the file as UTF-8`, `2 ["c"]`},
	} {
		var got []string
		for s := range Statements(text) {
			if s.Problem == "" {
				s.Problem = fmt.Sprintf("%q", s.Words)
			}
			got = append(got, fmt.Sprint(s.Line, " ", s.Problem))
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%q (-want +got):\n%s", text, diff)
		}
	}
}

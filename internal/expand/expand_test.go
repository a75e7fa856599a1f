package expand

import "testing"

func TestWord(t *testing.T) {
	lookup := func(name string) string { return map[string]string{"a": "1", "a.b": "${a}"}[name] }
	for word, want := range map[string]string{
		"": "", "plain": "plain", "x${a}y${a}": "x1y1", "${a.b}": "${a}", "${no:-b:-c}": "b:-c", "${a:-2}": "1",
		"$${a}": "${a}", "end$": "end", "x$a.b": "x${a}", "${no:-${a}}": "${a}",
	} {
		if got, err := Word(word, lookup); got != want || err != nil {
			t.Errorf("%q gives %q, %v; want %q", word, got, err, want)
		}
	}
	for _, word := range []string{"${no}", "${no:-}", "${}", "${:-x}", "${a", "$a/rest"} {
		if got, err := Word(word, lookup); err == nil {
			t.Errorf("%q gives %q, want an error", word, got)
		}
	}
}

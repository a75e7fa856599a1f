package expand

import (
	"strings"
	"testing"
)

func FuzzWord(f *testing.F) {
	f.Add("a${b}$$${c:-d}$e", "${x}")
	f.Add("${", "")
	f.Fuzz(func(t *testing.T, word, value string) {
		if len(word)*len(value) > 1<<20 {
			t.Skip()
		}
		constant := func(value string) Lookup { return func(string) string { return value } }
		if got, err := Word(strings.ReplaceAll(word, "$", "$$"), constant(value)); got != word || err != nil {
			t.Errorf("with each $ doubled, it came back as %q, %v", got, err)
		}
		// A value is put in as it is, whatever it holds.
		const mark = "\x00"
		marked, markedErr := Word(word, constant(mark))
		got, err := Word(word, constant(value))
		if value != "" && !strings.Contains(word, mark) && (got != strings.ReplaceAll(marked, mark, value) || (err == nil) != (markedErr == nil)) {
			t.Errorf("got %q, %v; with a plain value, %q, %v", got, err, marked, markedErr)
		}
	})
}

package selinux

import (
	"testing"
	"unicode/utf8"

	"github.com/initkit/initkit/internal/textfile"
)

func FuzzFileContexts(f *testing.F) {
	f.Add(`/data/a\.b?(/.*)? -d u:object_r:a:s0 # A comment`, "/data/a./c")
	f.Add("/a|/b\t<<none>>", "/b")
	f.Add("/é? label", "/")
	f.Add("/a)*(.* label", "/b")
	f.Fuzz(func(t *testing.T, text, name string) {
		if len(text) > 256 || !utf8.ValidString(name) {
			t.Skip()
		}
		for _, line := range textfile.Lines(text) {
			r, err := parseRule(line, textfile.LineError{})
			if err != nil {
				continue
			}
			// The prefix is only a short cut.
			plain := r
			plain.prefix = ""
			want, err := (&FileContexts{[]rule{plain}}).labelOf(name, r.kind)
			if got, _ := (&FileContexts{[]rule{r}}).labelOf(name, r.kind); err == nil && got != want {
				t.Errorf("%q gives %q with the prefix %q, and %q without", line, got, r.prefix, want)
			}
		}
	})
}

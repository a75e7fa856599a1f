package profile

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/textfile"
)

func FuzzParse(f *testing.F) {
	f.Add("import device\ndaemon logd lmkd\noverlay a\nproperty ro.a \"b c\"\n")
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, text string) {
		for s := range rc.Statements(text) {
			if len(s.Words) > 1 && s.Words[0] == "import" && !filepath.IsLocal(s.Words[1]) {
				t.Skip("it would read a file of this machine")
			}
		}
		var l loader
		if err := l.parse(filepath.Join(dir, "p"), text); err != nil {
			if _, placed := errors.AsType[*textfile.LineError](err); !placed {
				t.Errorf("%v names no line", err)
			}
			return
		}
		for i, d := range l.Daemons {
			if !slices.Contains(layout.OptionalDaemons, d) || slices.Index(l.Daemons, d) != i {
				t.Errorf("it has the daemons %q", l.Daemons)
			}
		}
		// Each becomes a line of a .prop file.
		for _, p := range l.Properties {
			if strings.ContainsAny(p.Name, "=#\n ") || strings.ContainsAny(p.Value, "\n\x00") {
				t.Errorf("it sets %q", p)
			}
		}
	})
}

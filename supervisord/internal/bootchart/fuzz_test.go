package bootchart

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/initkit/initkit/internal/journal/journaltest"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/proc"
)

func FuzzSavedNote(f *testing.F) {
	f.Add("end\x1f5000000000", false)
	f.Add("end\x1f9223372036854775807", false)
	f.Add("no journal", true)
	f.Fuzz(func(t *testing.T, text journaltest.Text, raw bool) {
		c := &Chart{notePath: filepath.Join(t.TempDir(), "note"), complain: func(string) {}}
		if raw {
			must.Do(os.WriteFile(c.notePath, []byte(text), 0o600))
		} else {
			journaltest.Write(t, c.notePath, noteVersion, text)
		}
		if end, ok := c.noted(); ok && end > proc.Now()+longest {
			t.Errorf("it would sample until %v", end)
		}
		want := proc.Now() + longest
		err := c.note(want)
		if end, ok := c.noted(); err != nil || !ok || end != want {
			t.Errorf("the next chart's end %v is noted as %v, %t: %v", want, end, ok, err)
		}
	})
}

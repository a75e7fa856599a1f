package history

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/journal/journaltest"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/propd/internal/prop"
)

func FuzzSavedState(f *testing.F) {
	path := filepath.Join(f.TempDir(), "state")
	h := must.Get(Open(path, func(err error) { f.Error(err) }))
	h.Seed(prop.Change{Name: "ro.a", Origin: prop.DerivedFrom("a seed")})
	for _, name := range []string{"a", "ctl.start", "ctl.stop"} {
		h.Append(prop.Change{Name: name, Value: "1", RequestID: name}, 5)
	}
	h.SetAnswer(2, func(string) *prop.Refusal { return prop.Refuse(codes.NotFound, 1, "no") })
	h.SetPersistent()
	must.Do(h.journal.Close())
	good := journaltest.Read(f, path, version)
	f.Add(good)
	f.Add(strings.Replace(good, "change/2", "unknown", 1))

	f.Fuzz(func(t *testing.T, saved journaltest.Text) {
		path := filepath.Join(t.TempDir(), "state")
		journaltest.Write(t, path, version, saved)
		h, err := Open(path, func(err error) { t.Error(err) })
		if errors.Is(err, journal.ErrUnreadable) {
			return
		}
		defer h.journal.Close()
		// A watcher must never be given a change under another's number.
		before := h.Newest()
		if added := h.Append(prop.Change{Name: "b"}, 0); added.Sequence <= before {
			t.Errorf("change %d follows %d", added.Sequence, before)
		}
		for _, c := range h.recent {
			if h.At(c.Sequence) != c {
				t.Fatalf("change %d is given as %+v", c.Sequence, h.At(c.Sequence))
			}
		}
	})
}

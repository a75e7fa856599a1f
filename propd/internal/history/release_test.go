package history

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/initkit/initkit/internal/frozen"
	"github.com/initkit/initkit/internal/must"
)

// The file was copied from a device of the first release, whose last three sets these were.
func TestTheStateOfTheFirstReleaseIsResumed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state")
	must.Do(os.WriteFile(path, must.Get(os.ReadFile("testdata/first-release.state")), 0o600))
	h := must.Get(Open(path, func(err error) { t.Error(err) }))
	want := []string{"hold", "queued", "ro.fixed"}
	changes, ok := h.After(h.Newest() - 3)
	if !ok || len(changes) != len(want) {
		t.Fatalf("a watcher cannot resume: got %v", changes)
	}
	for i, c := range changes {
		if c.Name != want[i] || c.Value != "1" || h.Current()[c.Name].Sequence != c.Sequence {
			t.Errorf("got the change %+v, want %s=1", c, want[i])
		}
	}
}

func TestTheStateOfEachReleaseIsResumed(t *testing.T) {
	frozen.Each(t, func(t *testing.T, dir string) {
		t.Helper()
		h := must.Get(Open(filepath.Join(dir, "state/propd/state"), func(err error) { t.Error(err) }))
		greeting := h.Current()["persist.greeting"]
		if greeting == nil || greeting.Origin.PID == 0 || !h.Persistent() {
			t.Fatalf("got %+v", greeting)
		}
		if changes, ok := h.After(greeting.Sequence - 1); !ok || changes[0].Value != "héllo again" {
			t.Errorf("a watcher cannot resume: got %v", changes)
		}
	})
}

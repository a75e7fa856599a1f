package history

import (
	"os"
	"path/filepath"
	"testing"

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

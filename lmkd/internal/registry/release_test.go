package registry

import (
	"encoding/json"
	"path/filepath"
	"testing"

	"github.com/initkit/initkit/internal/frozen"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/must"
)

func TestTheRegistryOfEachReleaseIsResumed(t *testing.T) {
	frozen.Each(t, func(t *testing.T, dir string) {
		t.Helper()
		path := filepath.Join(dir, "state/lmkd/registry")
		stored := must.Get(journal.Read(path, version))
		r := must.Get(Open("/proc", path, func(err error) { t.Error(err) }))
		if len(r.entries) != len(stored) || r.entries[0].Score != 100 || r.entries[0].UID != 1000 {
			t.Fatalf("got %+v", r.entries)
		}
		for _, e := range r.entries {
			frozen.ExpectKept(t, "entry", stored[keyOf(e.PID)], must.Get(json.Marshal(e)))
		}
	})
}

package feeder

import (
	"encoding/json"
	"path/filepath"
	"testing"
	"time"

	"github.com/initkit/initkit/internal/frozen"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/must"
)

func TestTheClientsOfEachReleaseAreResumed(t *testing.T) {
	frozen.Each(t, func(t *testing.T, dir string) {
		t.Helper()
		path := filepath.Join(dir, "state/watchdogd/state")
		stored := must.Get(journal.Read(path, stateVersion))
		f := New(Config{StatePath: path, Logf: t.Errorf})
		if web := f.saved.Clients["web"]; web.Timeout != time.Hour || !web.Service || web.UID != 1000 {
			t.Errorf("got %+v", f.saved)
		}
		frozen.ExpectKept(t, "state", stored["value"], must.Get(json.Marshal(f.saved)))
	})
}

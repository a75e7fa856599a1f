package devices

import (
	"encoding/json"
	"io"
	"path/filepath"
	"testing"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/frozen"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/must"
)

func TestTheStateOfEachReleaseIsResumed(t *testing.T) {
	frozen.Each(t, func(t *testing.T, dir string) {
		t.Helper()
		path := filepath.Join(dir, "state/ueventd/state")
		stored := must.Get(journal.Read(path, stateVersion))
		s := &state{log: console.New("ueventd", io.Discard)}
		must.Do(s.open(path))
		defer s.close()
		if zero := s.devices["/devices/virtual/mem/zero"]; zero.Permissions().Mode != 0o640 || len(s.devices) != len(stored)-1 {
			t.Errorf("got %d devices, with %+v", len(s.devices), zero)
		}
		frozen.ExpectKept(t, "rules", stored[rulesKey], must.Get(json.Marshal(s.rules)))
		for devPath, d := range s.devices {
			frozen.ExpectKept(t, devPath, stored[journal.Key(devPath)], must.Get(json.Marshal(d)))
		}
	})
}

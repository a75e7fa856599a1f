package live

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/frozen"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/supervisord/internal/core"
	"github.com/initkit/initkit/supervisord/internal/spawn"
)

func TestTheStateOfEachReleaseIsResumedWhole(t *testing.T) {
	frozen.Each(t, func(t *testing.T, dir string) {
		t.Helper()
		dir = filepath.Join(dir, "state/supervisord")
		must.Do(spawn.CheckSlot(slotPath(dir)))
		env := rc.Environment{Property: func(string) string { return "" }, IDs: ids.Load(devicefs.Dir(t.TempDir()))}
		m := must.Get(readSaved(dir, env))

		var states []string
		for _, name := range []rc.ServiceName{"web", "crasher", "never-ready", "waiter", "lazy", "victim"} {
			info, _ := m.Service(name)
			states = append(states, string(info.State))
		}
		if want := []string{"running", "restarting", "running", "waiting", "listening", "stopped"}; !slices.Equal(states, want) {
			t.Errorf("got the states %q, want %q", states, want)
		}
		if held := m.Status().Current.String(); held != "wait_for_prop release 1" {
			t.Errorf("the queue is at %q", held)
		}

		var all journal.Batch
		m.SaveAll(&all)
		path := filepath.Join(dir, "again")
		file, _, err := journal.Open(path, core.StateVersion)
		must.Do(err)
		defer file.Close()
		must.Do(file.Replace(&all))
		again := must.Get(journal.Read(path, core.StateVersion))
		for key, stored := range must.Get(journal.Read(statePath(dir), core.StateVersion)) {
			if key != stackKey { // That record is not the machine's.
				frozen.ExpectKept(t, string(key), stored, again[key])
			}
		}
	})
}

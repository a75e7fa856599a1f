package live

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/supervisord/internal/core"
)

// The files were copied from a device of the first release, and "config" has its rc text.
// Its queue was held by "wait_for_prop release 1", with another trigger behind that.
func TestTheStateOfTheFirstReleaseIsResumed(t *testing.T) {
	env := rc.Environment{Property: func(string) string { return "" }, IDs: ids.Load(devicefs.Dir(t.TempDir()))}
	m := must.Get(readSaved("testdata/first-release", env))
	now := m.Status().Began + time.Minute
	m.Resume(now)
	m.Tick(now)

	var got []string
	for _, s := range m.Services() {
		got = append(got, fmt.Sprintf("%s, pid %d, ready %t, last exit %v", s.State, s.Process.PID, s.Ready, s.LastExit))
	}
	// The service late requires web, so it starts only if web still counts as ready.
	m.Request(core.Request{Verb: rc.Start, Service: "late", Ticket: core.Ticket{Call: 1}})
	m.PropertyChanged(core.Change{Sequence: m.Status().Cursor + 1, Name: "release", Value: "1"})
	for busy := true; busy; {
		busy = m.Step()
		for _, e := range m.TakeEffects() {
			if busy = true; e.Launch != nil {
				got = append(got, fmt.Sprint("launch ", e.Launch.Service, " ", e.Launch.Env))
			} else if e.Set != nil && e.Set.Name == "trail" {
				got = append(got, "trail "+e.Set.Value)
			}
			m.Done(core.Result{ID: e.ID, PID: 100})
		}
	}
	want := []string{
		"running, pid 35, ready true, last exit <nil>",
		"stopped, pid 0, ready false, last exit exited with status 1",
		"stopped, pid 0, ready false, last exit was killed by SIGKILL",
		"stopped, pid 0, ready false, last exit <nil>",
		"launch late [{KEPT yes}]", "trail after", "trail queued",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

package registry

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/journal/journaltest"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/lmkd/internal/testproc"
)

func FuzzSavedState(f *testing.F) {
	p := testproc.New(f, "idle")
	p.Add(testproc.Process{PID: 10}, testproc.Process{PID: 11})
	r := must.Get(Open(p.Dir, p.Dir+".state", func(err error) { f.Error(err) }))
	p.Check(errors.Join(r.Register(Client{}, Request{PID: 10, Score: 900}), r.Register(Client{PID: 11}, Request{PID: 11, Service: true})))
	r.Note(func(n *Notes) { n.Levels[0].MinFree = 8 })
	good := journaltest.Read(f, p.Dir+".state", version)
	f.Add(good)
	f.Add(strings.ReplaceAll(good, "900", "9000"))

	f.Fuzz(func(t *testing.T, saved journaltest.Text) {
		path := filepath.Join(t.TempDir(), "state")
		journaltest.Write(t, path, version, saved)
		r := must.Get(Open(p.Dir, path, func(error) {}))
		defer r.store.journal.Close()
		defer r.proc.Close()
		// The history of kills is indexed by score.
		seen := map[proc.PID]bool{}
		for _, e := range r.entries {
			if e.PID <= 0 || seen[e.PID] || !e.Score.Valid() {
				t.Errorf("it took in %+v", e)
			}
			seen[e.PID] = true
		}
	})
}

package store

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/journal/journaltest"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/logd/internal/entry"
)

func FuzzSavedState(f *testing.F) {
	s := must.Get(Open(f.TempDir(), func(err error) { f.Error(err) }))
	say(s, 0, "a", "one")
	s.Add(Update{Entries: []entry.Entry{{Buffer: entry.Events, UID: 7, Payload: "1234\x00\x01\x00\x00\x00"}}, Mark: "m", Value: 3, Dropped: 2})
	f.Add(journaltest.Of(f, s.saveAll))
	f.Add(strings.NewReplacer(lastKey, "gone", "capacity/0\x1f", "capacity/0\x1f\x01").Replace(journaltest.Of(f, s.saveAll)))

	f.Fuzz(func(t *testing.T, saved journaltest.Text) {
		if len(saved) > MinCapacity/2 {
			t.Skip()
		}
		dir := t.TempDir()
		journaltest.Write(t, filepath.Join(dir, "buffers"), version, saved)
		s := open(t, dir)
		defer s.journal.Close()
		for b := range entry.BufferCount {
			if capacity, _ := s.Size(b); capacity < MinCapacity || capacity > MaxCapacity {
				t.Errorf("%v has room for %d bytes", b, capacity)
			}
		}
		say(s, 0, "a", "the latest")
		if got := drain(t, s.Read(all)); len(got) == 0 || got[len(got)-1] != "the latest" {
			t.Errorf("a reader gets %q", got)
		}
	})
}

package archive

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/initkit/initkit/internal/frozen"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/logd/internal/access"
	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/logd/internal/store"
)

func hasSample(entries []entry.Entry) bool {
	return slices.ContainsFunc(entries, func(e entry.Entry) bool { return e.Payload == "\x05sample\x00caf\xe9\x00" })
}

func TestTheFilesOfEachReleaseAreRead(t *testing.T) {
	frozen.Each(t, func(t *testing.T, dir string) {
		t.Helper()
		lines := bytes.Count(must.Get(os.ReadFile(filepath.Join(dir, Dir, "000001-000001.jsonl"))), []byte("\n"))
		entries := previous(t, filepath.Join(dir, Dir), newBoot(t), store.Query{Client: access.Client{Privileged: true}, Buffers: entry.AllBuffers})
		if len(entries) != lines || !hasSample(entries) {
			t.Errorf("got %d entries of %d; the sample is among them: %t", len(entries), lines, hasSample(entries))
		}
	})
}

func TestTheBuffersOfEachReleaseAreResumed(t *testing.T) {
	frozen.Each(t, func(t *testing.T, dir string) {
		t.Helper()
		s := must.Get(store.Open(filepath.Join(dir, "state/logd"), func(err error) { t.Error(err) }))
		if capacity, _ := s.Size(entry.Radio); capacity != 128<<10 {
			t.Errorf("radio holds %d bytes", capacity)
		}
		cursor := s.Read(store.Query{Buffers: entry.Main.Set()})
		defer cursor.Close()
		if run := must.Get(cursor.Next(t.Context())); !hasSample(run.Entries) {
			t.Errorf("the sample is not among %+v", run.Entries)
		}
	})
}

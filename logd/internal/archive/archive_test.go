package archive

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/logd/internal/access"
	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/logd/internal/store"
)

// firstFile is in the format of the first release. It must never be changed.
const firstFile = "testdata/first/000001-000001.jsonl"

var firstEntries = []entry.Entry{
	{Sequence: 1, PID: 123, TID: 456, UID: 2000, Seconds: 1774549767, Nanoseconds: 42123456, Captured: true, Payload: "\x04web\x00café <a>\t\x1b\u009b\n\x00"},
	{Sequence: 2, Buffer: entry.Crash, PID: 1, Payload: "\x07t\x00\xff\x00"},
	{Sequence: 4, Buffer: entry.Events, PID: 1, Payload: "\x2a\x00\x00\x00\x00\x07\x00\x00\x00"},
}

func newBoot(t *testing.T) *store.Store {
	t.Helper()
	s := must.Get(store.Open(t.TempDir(), func(err error) { t.Error(err) }))
	must.Do(s.Resize(entry.Main, 4<<20))
	return s
}

func previous(t *testing.T, dir string, present *store.Store, query store.Query) (all []entry.Entry) {
	t.Helper()
	cursor := must.Get(Previous(dir, present, query))
	defer cursor.Close()
	for {
		run, err := cursor.Next(t.Context())
		if errors.Is(err, io.EOF) {
			return all
		}
		all = append(all, must.Get(run, err).Entries...)
	}
}

// live plays a logd that logs some lines and is stopped.
func live(t *testing.T, dir string, s *store.Store, name string, lines int) {
	t.Helper()
	var update store.Update
	for i := range lines {
		update.Entries = append(update.Entries, entry.Entry{}.Saying(entry.Text{Tag: "t", Message: fmt.Sprint(name, " ", i+1, strings.Repeat(" ", 200))})...)
	}
	s.Add(update)
	stopped, stop := context.WithCancel(t.Context())
	stop()
	Keep(stopped, dir, MinSize, s, func(err error) { t.Error(err) })
}

func messages(entries []entry.Entry) (all []string) {
	for _, e := range entries {
		all = append(all, strings.TrimSpace(e.Text().Message))
	}
	return all
}

func TestTheFirstReleasesFilesAreReadAndWritten(t *testing.T) {
	if got := previous(t, filepath.Dir(firstFile), newBoot(t), everything); !slices.Equal(got, firstEntries) {
		t.Errorf("got %+v", got)
	}
	var written []byte
	for _, e := range firstEntries {
		written = append(written, encode(e)...)
	}
	if want := must.Get(os.ReadFile(firstFile)); string(written) != string(want) {
		t.Errorf("got\n%swant\n%s", written, want)
	}
}

func TestDamageAndNoveltiesCostOnlyTheirOwnLines(t *testing.T) {
	dir, lines := t.TempDir(), strings.Split(string(must.Get(os.ReadFile(firstFile))), "\n")
	text := "\ufeff" + lines[0] + "\r\n" + strings.Repeat("x", 2*maxLine+1) + "\n" + `{"buffer":"new"}` + "\n" + lines[0][:50] + "\n" +
		"\x00\x00" + `{"later":[1],` + lines[1][1:] + "\n" + lines[2]
	must.Do(os.WriteFile(dir+"/000001-000001.jsonl", []byte(text), 0o600))
	must.Do(os.WriteFile(dir+"/000002-000001.jsonl.gz", nil, 0o600))
	warning := entry.Entry{Sequence: 4, Payload: "\x05logd\x00[3 lines of 000001-000001.jsonl cannot be read]\x00"}
	if got := previous(t, dir, newBoot(t), everything); !slices.Equal(got, append(firstEntries[:3:3], warning)) {
		t.Errorf("got %+v", got)
	}
	if got := previous(t, dir, newBoot(t), store.Query{Client: access.Of(2000, 2000), Buffers: entry.AllBuffers}); !slices.Equal(got, firstEntries[:1]) {
		t.Errorf("a user gets %+v", got)
	}
}

func TestEachLogdOfABootCarriesOn(t *testing.T) {
	dir, boot := t.TempDir(), newBoot(t)
	live(t, dir, boot, "a", 2)
	if _, err := Previous(dir, boot, everything); !errors.Is(err, ErrNoEarlierBoot) {
		t.Errorf("the first boot finds an earlier one: %v", err)
	}
	live(t, dir, boot, "b", 1)
	if got := messages(previous(t, dir, newBoot(t), everything)); !slices.Equal(got, []string{"a 1", "a 2", "b 1"}) {
		t.Errorf("got %q", got)
	}
}

func TestANoisyBootKeepsToTheCapAndLeavesTheEndOfTheLast(t *testing.T) {
	dir, second := t.TempDir(), newBoot(t)
	must.Do(os.WriteFile(dir+"/notes", nil, 0o600))
	live(t, dir, newBoot(t), "first", 3000)
	live(t, dir, second, "second", 3000)
	var total int64
	for _, p := range must.Get(list(dir)) {
		total += p.size
	}
	last := everything
	last.Tail = 1
	got := messages(slices.Concat(previous(t, dir, second, last), previous(t, dir, newBoot(t), last)))
	if _, err := os.Stat(dir + "/notes"); err != nil || total > MinSize || total < MinSize*3/4 || !slices.Equal(got, []string{"first 3000", "second 3000"}) {
		t.Errorf("%d bytes, which end with %q; %v", total, got, err)
	}
}

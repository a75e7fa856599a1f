package capture

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/journal/journaltest"
	"github.com/initkit/initkit/internal/logrelay"
	"github.com/initkit/initkit/internal/must"
)

func FuzzSavedBacklog(f *testing.F) {
	f.Add(journaltest.Of(f, func(batch *journal.Batch) {
		b := backlog{lost: map[logrelay.Source]uint64{{Tag: "web"}: 3}}
		for n, kind := range []logrelay.Kind{logrelay.Lines, logrelay.Datagram, logrelay.Lines} {
			b.add(logrelay.Message{Kind: kind, Number: uint64(n + 1), Source: logrelay.Source{Tag: "web"}, Text: "a"}, batch)
		}
		b.saveAll(batch)
	}), uint64(1))

	f.Fuzz(func(t *testing.T, saved journaltest.Text, sent uint64) {
		var b backlog
		b.restore(journaltest.Records(saved), sent)
		b.rewind()
		b.offer(func([]byte) bool { return true })
		// logd takes what is above the last number that it has.
		var last uint64
		for _, message := range b.sent {
			if message.Sequence <= last {
				t.Errorf("message %d is sent after %d", message.Sequence, last)
			}
			last = message.Sequence
		}
		if b.forget(last, new(journal.Batch)); len(b.sent)+b.waiting.Len() > 0 {
			t.Errorf("%d messages stay for ever", len(b.sent)+b.waiting.Len())
		}
	})
}

// FuzzOutput cuts a service's output in two, with a restart of supervisord between the halves.
func FuzzOutput(f *testing.F) {
	f.Add("one\r\ntw", "o\n\xff", uint16(0))
	f.Add("", "é\n", uint16(maxLine-1))
	f.Fuzz(func(t *testing.T, first, second string, padding uint16) {
		first = strings.Repeat("x", int(padding)) + first
		before, after := &stream{name: "a", pid: 7}, &stream{name: "a"}
		before.feed(first)
		path := filepath.Join(t.TempDir(), "state")
		journaltest.Save(t, path, 1, before.save)
		j, saved, err := journal.Open(path, 1)
		must.Do(errors.Join(err, j.Close()))
		after.restore(saved[after.key()])
		got, want := after.feed(second), before.feed(second)
		if got != want || after.partial != before.partial || after.pid != 7 {
			t.Errorf("the successor gives %q, and its predecessor would have given %q", got, want)
		}
		if len(after.partial) > 2*maxLine {
			t.Errorf("it keeps %d bytes", len(after.partial))
		}
	})
}

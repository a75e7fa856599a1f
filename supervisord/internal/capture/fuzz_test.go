package capture

import (
	"testing"

	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/journal/journaltest"
	"github.com/initkit/initkit/internal/logrelay"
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

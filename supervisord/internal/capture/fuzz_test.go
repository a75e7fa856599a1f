package capture

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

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

func FuzzSavedStream(f *testing.F) {
	f.Add([]byte("\x07\x00\x00\x00\x01half"), uint16(0))
	f.Add([]byte("\x07\x00\x00\x00\x00"), uint16(logrelay.MaxText))
	f.Fuzz(func(t *testing.T, record []byte, padding uint16) {
		s := &stream{name: "a"}
		s.restore([]byte(string(record) + strings.Repeat("x", int(padding))))
		lines, relayed := s.finish(), ""
		for text := range texts(lines) {
			relayed += text + "\n"
		}
		if relayed != lines || len(lines) > logrelay.MaxText {
			t.Errorf("%q is relayed as %q", lines, relayed)
		}
	})
}

// FuzzSavedProgress checks that whatever a successor makes of the records, it hands the same on.
func FuzzSavedProgress(f *testing.F) {
	f.Add(journaltest.Of(f, func(batch *journal.Batch) {
		c := Capture{staged: 9, sums: map[string]uint64{"logdw": 1 << 63, "syslog": 5}}
		for n := range uint64(2) {
			c.backlog.add(logrelay.Message{Kind: logrelay.Lines, Number: n + 1, Source: logrelay.Source{Tag: "web"}, Text: "a"}, batch)
			if n == 0 {
				c.backlog.offer(func([]byte) bool { return true })
			}
		}
		c.saveAll(batch)
	}))
	f.Add("sum/\x1f\xff\x1e\nstaged\x1f-1\x1e\nsent\x1f99999999999999999999")
	f.Fuzz(func(t *testing.T, saved journaltest.Text) {
		var first, second Capture
		first.restoreProgress(journaltest.Records(saved))
		path := filepath.Join(t.TempDir(), "output")
		journaltest.Save(t, path, stateVersion, first.saveAll)
		second.restoreProgress(must.Get(journal.Read(path, stateVersion)))
		if first.staged != second.staged || !maps.Equal(first.sums, second.sums) {
			t.Errorf("read %d with the sums %v comes back as %d with %v", first.staged, first.sums, second.staged, second.sums)
		}
		if a, b := &first.backlog, &second.backlog; len(a.sent) != len(b.sent) || a.waiting.Len() != b.waiting.Len() {
			t.Errorf("%d sent and %d waiting come back as %d and %d", len(a.sent), a.waiting.Len(), len(b.sent), b.waiting.Len())
		}
	})
}

// FuzzStage has a successor find any file at all, and then be killed after a read of its own.
func FuzzStage(f *testing.F) {
	f.Add([]byte("\x01\x00\x00\x00\x00\x00\x00\x00messages\x00a longer read\n"), uint64(2), "output/1 0 false:web", "a\x00b\n")
	f.Add([]byte("short"), uint64(0), "", "")
	f.Fuzz(func(t *testing.T, found []byte, stamp uint64, name, data string) {
		name = strings.ReplaceAll(name, "\x00", "")
		data = data[:min(len(data), 4096)] // Any pipe holds that much.
		path := filepath.Join(t.TempDir(), "stage")
		must.Do(os.WriteFile(path, found, 0o600))
		first, second := must.Get(openStage(path)), must.Get(openStage(path))
		defer first.file.Close()
		defer second.file.Close()
		if left := first.left(); !strings.HasSuffix(string(found), left.data) || len(left.stream)+len(left.data) > max(len(found)-8, 0) {
			t.Errorf("it makes %+v of %q", left, found)
		}
		first.clear()

		var ends [2]int
		must.Do(unix.Pipe2(ends[:], unix.O_CLOEXEC|unix.O_NONBLOCK))
		defer unix.Close(ends[0])
		defer unix.Close(ends[1])
		must.Get(unix.Write(ends[1], []byte(data)))
		got := must.Get(first.read(&stream{name: name, fd: int32(ends[0])}, stamp))
		if want, left := (reading{stamp, name, data}), second.left(); got != want || left != want {
			t.Errorf("%+v is read as %+v, and left as %+v", want, got, left)
		}
	})
}

package devicelog

import (
	"encoding/binary"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/slogtest"
	"time"
	"unicode/utf8"
)

// logd is a socket that a test reads from.
type logd struct {
	*net.UnixConn
	t    *testing.T
	path string
}

func listen(t *testing.T, path string) logd {
	t.Helper()
	if path == "" {
		dir, err := os.MkdirTemp("", "log") //nolint:usetesting // t.TempDir may be too long for a socket.
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { os.RemoveAll(dir) })
		path = filepath.Join(dir, "logdw")
	}
	conn, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: path})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return logd{conn, t, path}
}

func (l logd) next() (header []byte, payload string) {
	packet := make([]byte, 8192)
	n, err := l.Read(packet)
	if err != nil {
		l.t.Fatal(err)
	}
	return packet[:11], string(packet[11:n])
}

func TestARecordIsOneEntry(t *testing.T) {
	l := listen(t, "")
	handler := NewHandler(NewWriter(l.path, System, "cam"), nil).WithGroup("lens")
	record := slog.NewRecord(time.Unix(1000, 2000), slog.LevelWarn, "stuck", 0)
	record.Add("at", 3, "why", "a b=c\n", "none", "")
	if err := handler.Handle(t.Context(), record); err != nil || handler.Enabled(t.Context(), slog.LevelDebug) {
		t.Fatal(err)
	}
	header, payload := l.next()
	if want := "\x05cam\x00" + `stuck lens.at=3 lens.why="a b=c\n" lens.none=""` + "\x00"; payload != want {
		t.Errorf("got %q, want %q", payload, want)
	}
	if header[0] != 3 || binary.NativeEndian.Uint32(header[3:]) != 1000 || binary.NativeEndian.Uint32(header[7:]) != 2000 {
		t.Errorf("the header is %x", header)
	}
	for level, want := range map[slog.Level]Priority{-100: Verbose, -5: Verbose, -4: Debug, -1: Debug, 0: Info, 7: Warn, 8: Error, 12: Fatal, 100: Fatal} {
		_ = handler.Handle(t.Context(), slog.Record{Level: level})
		if _, payload := l.next(); Priority(payload[0]) != want {
			t.Errorf("level %d has priority %d, want %d", level, payload[0], want)
		}
	}
}

func TestTheHandlerKeepsSlogsRules(t *testing.T) {
	l := listen(t, "")
	slogtest.Run(t, func(t *testing.T) slog.Handler {
		t.Helper()
		if strings.HasSuffix(t.Name(), "zero-time") {
			t.Skip("every entry has a time")
		}
		return NewHandler(NewWriter(l.path, Main, ""), nil)
	}, func(*testing.T) map[string]any {
		header, payload := l.next()
		words := strings.Fields(strings.Trim(payload[1:], "\x00"))
		all := map[string]any{slog.TimeKey: header[3:], slog.LevelKey: payload[0], slog.MessageKey: words[0]}
		for _, word := range words[1:] {
			key, value, _ := strings.Cut(word, "=")
			names, group := strings.Split(key, "."), all
			for _, name := range names[:len(names)-1] {
				if group[name] == nil {
					group[name] = map[string]any{}
				}
				group = group[name].(map[string]any)
			}
			group[names[len(names)-1]] = value
		}
		return all
	})
}

func TestALongMessageBecomesSeveralEntries(t *testing.T) {
	l := listen(t, "")
	message := strings.Repeat("€", 3000)
	if err := NewWriter(l.path, Main, "t").Log(Info, message+"\x00"); err != nil {
		t.Fatal(err)
	}
	var got strings.Builder
	for range 3 {
		_, payload := l.next()
		if len(payload) > maxPayload || !utf8.ValidString(payload) {
			t.Errorf("a payload of %d bytes", len(payload))
		}
		got.WriteString(payload[3 : len(payload)-1])
	}
	if got.String() != message+`\x00` {
		t.Errorf("%d bytes arrived", got.Len())
	}
}

func TestAStuckLogdCostsEntriesAndItsSuccessorIsTold(t *testing.T) {
	stuck := listen(t, "")
	writer := NewWriter(stuck.path, Main, "t")
	defer writer.Close()
	for dropped := 0; dropped < 1000; { // If each waited, this would take a quarter of an hour.
		if writer.Log(Info, "x") != nil {
			dropped++
		}
	}
	stuck.Close()
	os.Remove(stuck.path)
	next := listen(t, stuck.path)
	if err := writer.Log(Info, "back"); err != nil {
		t.Fatal(err)
	}
	header, report := next.next()
	if _, payload := next.next(); header[0] != 2 || report != "\xee\x03\x00\x00\x00\xe8\x03\x00\x00" || payload != "\x04t\x00back\x00" {
		t.Errorf("got %q, then %q", report, payload)
	}
}

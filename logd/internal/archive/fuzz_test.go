package archive

import (
	"bytes"
	"testing"

	"github.com/initkit/initkit/logd/internal/entry"
)

func FuzzLine(f *testing.F) {
	f.Add(encode(entry.Entry{Sequence: 1, Seconds: 5, Payload: entry.Text{Priority: entry.Info, Tag: "t", Message: "a\x1b<"}.Payload()}))
	f.Add(encode(entry.Entry{Buffer: entry.Events, Captured: true, Payload: "\x01\x00\x00\x00\x03\x01\x02\x01\x00\x00\x00\xff"}))
	f.Fuzz(func(t *testing.T, data []byte) {
		e, ok := decode(data)
		if !ok {
			return
		}
		line := encode(e)
		if again, ok := decode(line); !ok || again != e || len(line) > maxLine || bytes.IndexByte(line, '\n') != len(line)-1 {
			t.Errorf("%+v is written as %q, and comes back as %+v", e, line, again)
		}
	})
}

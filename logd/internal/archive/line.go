// Package archive keeps the log in files that outlive a boot.
//
// A file is named BOOT-PART.jsonl, with two decimal numbers that rise, and holds one
// JSON object on each line. Every later release must read these files, so a field never
// changes its meaning, and a reader skips the fields, lines and files that it does not know.
package archive

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"os"
	"time"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/logd/internal/entry"
)

// maxLine is far more than the longest line that an entry makes.
const maxLine = 128 << 10

// line is an entry in a file.
type line struct {
	Sequence uint64         `json:"seq"`
	Time     time.Time      `json:"time"`
	Buffer   string         `json:"buffer"`
	Priority entry.Priority `json:"priority"`
	UID      ids.UID        `json:"uid"`
	PID      int32          `json:"pid"`
	TID      uint32         `json:"tid"`
	Captured bool           `json:"captured,omitempty"`
	Tag      string         `json:"tag"`
	Message  string         `json:"message"`
	// Payload is there when the fields above do not give it exactly.
	Payload []byte `json:"payload,omitempty"`
}

func encode(e entry.Entry) []byte {
	text, exact := e.Readable()
	l := line{e.Sequence, e.Time().UTC(), e.Buffer.String(), text.Priority, e.UID, e.PID, e.TID, e.Captured, text.Tag, text.Message, nil}
	if !exact {
		l.Payload = []byte(e.Payload)
	}
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(l) // Any value of these types can be encoded.
	return console.EscapeJSON(out.Bytes())
}

func decode(data []byte) (entry.Entry, bool) {
	var l line
	// A power cut can leave zeros ahead of a line, and an editor a byte-order mark.
	if json.Unmarshal(bytes.TrimLeft(data, "\x00\ufeff"), &l) != nil {
		return entry.Entry{}, false
	}
	buffer, err := entry.ParseBuffer(l.Buffer)
	e := entry.Entry{Sequence: l.Sequence, Buffer: buffer, PID: l.PID, TID: l.TID, UID: l.UID, Captured: l.Captured, Payload: string(l.Payload)}
	if e.Payload == "" {
		e.Payload = entry.Text{Priority: l.Priority, Tag: l.Tag, Message: l.Message}.Payload()
	}
	e.Payload = e.Payload[:min(len(e.Payload), entry.MaxPayload)]
	return e.At(l.Time), err == nil
}

// entries yields the entries of the files in turn. A file that has been rotated away has none.
func entries(paths ...string) iter.Seq2[entry.Entry, error] {
	return func(yield func(entry.Entry, error) bool) {
		lines := bufio.NewReaderSize(nil, maxLine)
		for _, path := range paths {
			file, err := os.Open(path)
			for lines.Reset(file); err == nil || errors.Is(err, bufio.ErrBufferFull); {
				var data []byte
				data, err = lines.ReadSlice('\n')
				if e, ok := decode(data); ok && !yield(e, nil) {
					_ = file.Close()
					return
				}
			}
			_ = file.Close()
			if !errors.Is(err, io.EOF) && !errors.Is(err, os.ErrNotExist) {
				yield(entry.Entry{}, err)
				return
			}
		}
	}
}

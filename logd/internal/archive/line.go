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
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"time"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/safepath"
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
		for _, path := range paths {
			if !readFile(path, yield) {
				return
			}
		}
	}
}

// readFile ends with a warning if it has skipped lines, and reports whether to go on.
func readFile(path string, yield func(entry.Entry, error) bool) bool {
	file, err := safepath.OpenFile(path, os.O_RDONLY, 0)
	if err != nil {
		return errors.Is(err, os.ErrNotExist) || yield(entry.Entry{}, err)
	}
	defer file.Close()
	last, skipped := entry.Entry{Sequence: 1}, 0
	for lines := bufio.NewReaderSize(file, maxLine); !errors.Is(err, io.EOF); {
		var data []byte
		switch data, err = lines.ReadSlice('\n'); {
		case errors.Is(err, bufio.ErrBufferFull): // Its last piece counts as the line.
		case err != nil && !errors.Is(err, io.EOF):
			return yield(entry.Entry{}, err)
		case len(bytes.TrimSpace(data)) > 0:
			if e, ok := decode(data); !ok {
				skipped++
			} else if last = e; !yield(e, nil) {
				return false
			}
		}
	}
	text := entry.Text{Priority: entry.Warn, Tag: "logd", Message: fmt.Sprintf("[%d lines of %s cannot be read]", skipped, filepath.Base(path))}
	return skipped == 0 || yield(entry.Entry{Sequence: last.Sequence, Payload: text.Payload()}.At(last.Time()), nil)
}

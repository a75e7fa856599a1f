// Package entry is one entry of the log, and its forms on Android's sockets.
package entry

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/proc"
)

// Buffer is one of the log's buffers, by Android's id.
type Buffer uint8

// The buffers.
const (
	Main Buffer = iota
	Radio
	Events
	System
	Crash
	Stats
	Security
	Kernel
	BufferCount
)

var bufferNames = [BufferCount]string{"main", "radio", "events", "system", "crash", "stats", "security", "kernel"}

func (b Buffer) String() string { return bufferNames[b] }

// Binary reports whether the buffer holds events, and not text.
func (b Buffer) Binary() bool { return BinaryBuffers.Has(b) }

// ParseBuffer returns the buffer of a name.
func ParseBuffer(name string) (Buffer, error) {
	if i := slices.Index(bufferNames[:], name); i >= 0 {
		return Buffer(i), nil
	}
	return 0, fmt.Errorf("unknown buffer %q; the buffers are %s", name, strings.Join(bufferNames[:], ", "))
}

// Buffers is a set of buffers.
type Buffers uint8

// The sets that have names.
const (
	AllBuffers Buffers = 1<<BufferCount - 1
	// BinaryBuffers hold events, and not text.
	BinaryBuffers Buffers = 1<<Events | 1<<Stats | 1<<Security
	// UsualBuffers are read when none is named.
	UsualBuffers Buffers = 1<<Main | 1<<System | 1<<Crash | 1<<Kernel
)

// Set returns the set of this buffer alone.
func (b Buffer) Set() Buffers { return 1 << b }

// Has reports whether a buffer is in the set.
func (s Buffers) Has(b Buffer) bool { return s&b.Set() != 0 }

// All yields the set's buffers in order.
func (s Buffers) All(yield func(Buffer) bool) {
	for b := range BufferCount {
		if s.Has(b) && !yield(b) {
			return
		}
	}
}

// Priority is an entry's importance, in Android's numbers.
type Priority uint8

// The priorities. Silent is for filters.
const (
	Verbose Priority = iota + 2
	Debug
	Info
	Warn
	Error
	Fatal
	Silent
)

const letters = "VDIWEFS"

// String returns the priority's letter.
func (p Priority) String() string {
	if p < Verbose || p > Silent {
		return "?"
	}
	return letters[p-Verbose:][:1]
}

// ParsePriority goes by the first letter of a word, in either case. A, for assert, is Fatal.
func ParsePriority(word string) (Priority, bool) {
	if word == "" {
		return 0, false
	}
	i := strings.Index(letters, strings.Replace(strings.ToUpper(word[:1]), "A", "F", 1))
	return Verbose + Priority(i), i >= 0
}

const (
	// MaxPayload is the size of the largest payload.
	MaxPayload = 4068
	// MaxTag bounds the tags that logd makes itself, and those that it counts by.
	MaxTag = 128
)

// Entry is one entry.
type Entry struct {
	// Sequence is its place among the entries of a boot, from 1.
	Sequence             uint64
	Buffer               Buffer
	PID                  int32
	TID                  uint32
	UID                  ids.UID
	Seconds, Nanoseconds uint32
	// Captured marks the output of a service or a daemon, whose tag is not the writer's choice.
	Captured bool
	Payload  string
}

// Time returns when it was written.
func (e Entry) Time() time.Time { return time.Unix(int64(e.Seconds), int64(e.Nanoseconds)) }

// At returns the entry with that time.
func (e Entry) At(when time.Time) Entry {
	e.Seconds, e.Nanoseconds = uint32(max(when.Unix(), 0)), uint32(when.Nanosecond())
	return e
}

// Booted returns when the monotonic clock began, by the wall clock as it is now.
func Booted() time.Time {
	awake := proc.Awake()
	return time.Now().Add(-awake)
}

// Text is what a payload says.
type Text struct {
	Priority     Priority
	Tag, Message string
}

// Payload returns the payload that says the text, whatever its length.
func (t Text) Payload() string {
	return string([]byte{byte(t.Priority)}) + t.Tag + "\x00" + t.Message + "\x00"
}

// Text reads the payload. One that is malformed shows as much as there is.
func (e Entry) Text() Text {
	if e.Buffer.Binary() {
		return eventText(e.Payload)
	}
	if e.Payload == "" {
		return Text{}
	}
	tag, message, ok := strings.Cut(e.Payload[1:], "\x00")
	if !ok {
		tag, message = "", tag
	}
	return Text{Priority(e.Payload[0]), tag, strings.TrimRight(message, "\x00")}
}

// Readable returns the text as valid UTF-8, and whether it gives the payload exactly.
func (e Entry) Readable() (text Text, exact bool) {
	text = e.Text()
	text.Tag, text.Message = strings.ToValidUTF8(text.Tag, "\ufffd"), strings.ToValidUTF8(text.Message, "\ufffd")
	return text, !e.Buffer.Binary() && text.Payload() == e.Payload
}

// Saying returns copies of the entry that say the text: one, or several if it is long.
func (e Entry) Saying(text Text) []Entry {
	// A NUL would end the text for Android's readers.
	rest := strings.ReplaceAll(text.Message, "\x00", `\x00`)
	text.Tag = text.Tag[:min(len(text.Tag), MaxTag)]
	limit := MaxPayload - len(text.Tag) - 3
	var entries []Entry
	for rest != "" || entries == nil {
		end := min(len(rest), limit)
		for end < len(rest) && end > limit-utf8.UTFMax && !utf8.RuneStart(rest[end]) {
			end--
		}
		text.Message, rest = rest[:end], rest[end:]
		e.Payload = text.Payload()
		entries = append(entries, e)
	}
	return entries
}

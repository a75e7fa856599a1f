package store

import (
	"fmt"
	"os"
	"time"

	"github.com/initkit/initkit/logd/internal/access"
	"github.com/initkit/initkit/logd/internal/entry"
)

// Query chooses entries. An entry must match each field that is set, and Buffers.
type Query struct {
	Client       access.Client
	Buffers      entry.Buffers
	Tag          string
	CapturedOnly bool
	MinPriority  entry.Priority
	PID          int32
	Since        time.Time
	After        uint64
	// Tail leaves out all but the last so many of those that are there already.
	Tail int
	// Follow goes on with new entries.
	Follow bool
}

// Matches reports whether an entry is chosen, Tail apart.
func (q Query) Matches(e entry.Entry) bool {
	if e.Sequence <= q.After || !q.Buffers.Has(e.Buffer) || !q.Client.Sees(e.Buffer, e.UID) ||
		q.CapturedOnly && !e.Captured || q.PID != 0 && e.PID != q.PID || e.Time().Before(q.Since) {
		return false
	}
	if q.Tag == "" && q.MinPriority == 0 {
		return true
	}
	text := e.Text()
	return (q.Tag == "" || text.Tag == q.Tag) && text.Priority >= q.MinPriority
}

// Run is some entries in order, and how many before them were pruned unread.
type Run struct {
	Entries []entry.Entry
	Missed  uint64
}

// WithNotice returns the entries for a reader that has no other way to be told what it
// has missed: after a warning, in the first text buffer that it reads. The warning
// repeats the sequence number of the entry before it.
func (r Run) WithNotice(buffers entry.Buffers, last uint64) []entry.Entry {
	if r.Missed == 0 {
		return r.Entries
	}
	return append(Notice(buffers, last, fmt.Sprintf("[%d entries were pruned before this reader took them]", r.Missed)), r.Entries...)
}

// Notice returns a warning of logd's to one reader, unless that reads no text buffer.
func Notice(buffers entry.Buffers, last uint64, message string) []entry.Entry {
	for b := range buffers.All {
		if !b.Binary() {
			e := entry.Entry{Sequence: max(last, 1), Buffer: b, PID: int32(os.Getpid()), TID: uint32(os.Getpid())}
			return e.At(time.Now()).Saying(entry.Text{Priority: entry.Warn, Tag: "logd", Message: message})
		}
	}
	return nil
}

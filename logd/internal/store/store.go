// Package store is logd's buffers. They are kept in memory, and in a journal on
// tmpfs from which the next logd takes them over.
package store

import (
	"fmt"
	"strings"
	"sync"

	"github.com/initkit/initkit/internal/fair"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/logd/internal/access"
	"github.com/initkit/initkit/logd/internal/entry"
)

// The sizes of a buffer, which are Android's.
const (
	MinCapacity     = 64 << 10
	DefaultCapacity = 256 << 10
	MaxCapacity     = 256 << 20
)

// maxCounted bounds the sources whose losses are counted apart. The rest count as root's.
const maxCounted = 2048

// Source is a writer, as far as the counts go.
type Source struct {
	Buffer entry.Buffer
	UID    ids.UID
	Tag    string
}

// share is a source, as far as the sharing of a buffer goes.
type share struct {
	Source
	captured bool
}

// Sender is a service's output, or else all that one user sends: a tag that the writer chooses gains it no room.
func (s share) Sender() share {
	if !s.captured {
		s.Tag = ""
	}
	return s
}

// sourceOf tells tags apart only where they are not the choice of an ordinary
// user, who could otherwise fill the table of counts.
func sourceOf(e entry.Entry) Source {
	source := Source{Buffer: e.Buffer, UID: e.UID}
	if !e.Buffer.Binary() && (e.Captured || e.UID == ids.Root || e.UID == ids.System) {
		tag := e.Text().Tag
		source.Tag = tag[:min(len(tag), entry.MaxTag)]
	}
	return source
}

// Losses counts a source's entries that are no longer there, or never were.
type Losses struct{ Pruned, Dropped uint64 }

// Mark names a number that an input saves with its entries, to know after a kill how far it had got.
type Mark string

// Update is entries, and what is saved with them or not at all.
type Update struct {
	Entries []entry.Entry
	Mark    Mark
	Value   uint64
	// Dropped counts entries from the source of the first, which were lost on their way.
	Dropped uint64
}

type buffer struct {
	fair.Queue[share]
	capacity int
}

// Store is the buffers. It is safe for concurrent use.
type Store struct {
	report func(error)
	budget int // For all buffers together, whatever their capacities.

	mu      sync.Mutex
	buffers [entry.BufferCount]buffer
	last    uint64
	marks   map[Mark]uint64
	losses  map[Source]Losses
	cursors map[*Cursor]struct{}
	journal *journal.Journal
}

// Mark returns a mark's value, or 0.
func (s *Store) Mark(mark Mark) uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.marks[mark]
}

// Add numbers the entries and keeps them. No reader sees one before it is saved.
func (s *Store) Add(u Update) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var c change
	if u.Mark != "" {
		s.marks[u.Mark] = u.Value
		putNumber(&c.Batch, markKey+journal.Key(u.Mark), u.Value)
	}
	if u.Dropped > 0 {
		s.count(&c, sourceOf(u.Entries[0]), Losses{Dropped: u.Dropped})
	}
	var touched entry.Buffers
	for _, e := range u.Entries {
		s.last++
		record := encode(e)
		c.Put(journal.Numbered(entryKey, s.last), record)
		s.push(s.last, record)
		touched |= e.Buffer.Set()
	}
	for b := range touched.All {
		s.trim(&c, b)
	}
	s.commit(&c)
	for cursor := range s.cursors {
		cursor.wake()
	}
}

// trim makes a buffer fit.
func (s *Store) trim(c *change, b entry.Buffer) {
	room := s.budget
	for other := range (entry.AllBuffers &^ b.Set()).All {
		room -= s.buffers[other].Size()
	}
	for item := range s.buffers[b].Trim(min(s.buffers[b].capacity, max(room, MinCapacity))) {
		c.Delete(journal.Numbered(entryKey, item.Sequence))
		s.count(c, item.Source.Source, Losses{Pruned: 1})
		for cursor := range s.cursors {
			cursor.pruned(item)
		}
	}
}

func (s *Store) count(c *change, source Source, more Losses) {
	losses, known := s.losses[source]
	if !known && len(s.losses) >= maxCounted {
		source = Source{Buffer: source.Buffer}
		losses = s.losses[source]
	}
	source.Tag = strings.Clone(source.Tag) // It is part of an entry.
	s.losses[source] = Losses{losses.Pruned + more.Pruned, losses.Dropped + more.Dropped}
	c.counted(source)
}

// Clear removes the entries of a buffer that the client sees.
func (s *Store) Clear(b entry.Buffer, client access.Client) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var c change
	for source := range s.buffers[b].Sizes() {
		for client.Sees(b, source.UID) {
			item, ok := s.buffers[b].Pop(source)
			if !ok {
				break
			}
			c.Delete(journal.Numbered(entryKey, item.Sequence))
		}
	}
	s.commit(&c)
}

// Resize sets a buffer's capacity.
func (s *Store) Resize(b entry.Buffer, capacity int64) error {
	if capacity < MinCapacity || capacity > MaxCapacity {
		return fmt.Errorf("a buffer's size must be from %d KiB to %d MiB", MinCapacity>>10, MaxCapacity>>20)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	var c change
	s.buffers[b].capacity = int(capacity)
	putNumber(&c.Batch, journal.Numbered(capacityKey, uint64(b)), uint64(capacity))
	s.trim(&c, b)
	s.commit(&c)
	return nil
}

package store

import (
	"context"
	"io"
	"iter"
	"math"
	"slices"
	"time"

	"github.com/initkit/initkit/internal/fair"
	"github.com/initkit/initkit/logd/internal/entry"
)

const (
	// RunSize is about the most bytes of entries that a reader holds at a time.
	RunSize = 32 << 10
	// paceTime is how long [Store.Pace] waits for readers.
	paceTime = 100 * time.Millisecond
)

// Cursor is one reader's place. It holds no entries, so a stalled reader costs nothing.
type Cursor struct {
	store   *Store
	changed chan struct{}
	// caughtUp is signalled whenever it has taken all that there is.
	caughtUp chan struct{}

	// The rest is guarded by the store's mutex.
	query  Query // Its After moves on.
	until  uint64
	missed uint64
	slow   bool
}

// Read returns a cursor, which must be closed.
func (s *Store) Read(query Query) *Cursor {
	s.mu.Lock()
	defer s.mu.Unlock()
	if query.After > s.last {
		query.After = 0 // It comes from a state that was lost.
	}
	c := &Cursor{store: s, query: query, until: s.last, changed: make(chan struct{}, 1), caughtUp: make(chan struct{}, 1)}
	if query.Tail > 0 {
		var matching []uint64
		for e := range c.unread() {
			matching = append(matching, e.Sequence)
		}
		if extra := len(matching) - query.Tail; extra > 0 {
			c.query.After = matching[extra-1]
		}
	}
	if query.Follow {
		c.until = math.MaxUint64
	}
	s.cursors[c] = struct{}{}
	return c
}

// Close gives up the place.
func (c *Cursor) Close() {
	c.store.mu.Lock()
	defer c.store.mu.Unlock()
	delete(c.store.cursors, c)
	signal(c.caughtUp)
}

// unread yields the matching entries after the place, merging the buffers.
func (c *Cursor) unread() iter.Seq[entry.Entry] {
	return func(yield func(entry.Entry) bool) {
		var heads []fair.Item[share]
		advance := func(b entry.Buffer, after uint64) {
			if item, ok := c.store.buffers[b].Next(after); ok && item.Sequence <= c.until {
				at := slices.IndexFunc(heads, func(head fair.Item[share]) bool { return head.Sequence < item.Sequence })
				if at < 0 {
					at = len(heads)
				}
				heads = slices.Insert(heads, at, item) // The oldest is last.
			}
		}
		for b := range c.query.Buffers.All {
			advance(b, c.query.After)
		}
		for len(heads) > 0 {
			e := decode(heads[len(heads)-1])
			if heads = heads[:len(heads)-1]; c.query.Matches(e) && !yield(e) {
				return
			}
			advance(e.Buffer, e.Sequence)
		}
	}
}

// Next waits for the next run. At the end, which a follower never reaches, it returns io.EOF.
func (c *Cursor) Next(ctx context.Context) (Run, error) {
	for {
		run, follow := c.take()
		if len(run.Entries) > 0 || run.Missed > 0 {
			return run, nil
		}
		if !follow {
			return run, io.EOF
		}
		select {
		case <-c.changed:
		case <-ctx.Done():
			return run, ctx.Err()
		}
	}
}

func (c *Cursor) take() (run Run, follow bool) {
	c.store.mu.Lock()
	defer c.store.mu.Unlock()
	run.Missed, c.missed = c.missed, 0
	size := 0
	for e := range c.unread() {
		run.Entries = append(run.Entries, e)
		if size += entry.Header + len(e.Payload); size >= RunSize {
			c.query.After = e.Sequence
			return run, c.query.Follow
		}
	}
	c.query.After, c.slow = c.store.last, false
	signal(c.caughtUp)
	return run, c.query.Follow
}

func (c *Cursor) wake() { signal(c.changed) }

func (c *Cursor) pruned(item fair.Item[share]) {
	if item.Sequence > c.query.After && item.Sequence <= c.until && c.query.Matches(decode(item)) {
		c.missed++
	}
}

func signal(event chan<- struct{}) {
	select {
	case event <- struct{}{}:
	default:
	}
}

// Pace gives the privileged followers a moment to catch up. An input whose entries
// can wait calls it, so that a burst larger than the buffer reaches them whole. One
// that needs longer is not waited for again until it has caught up by itself.
func (s *Store) Pace() {
	var expired <-chan time.Time
	for c := s.lagging(false); c != nil; c = s.lagging(false) {
		if expired == nil {
			expired = time.After(paceTime)
		}
		select {
		case <-c.caughtUp:
		case <-expired:
			s.lagging(true)
			return
		}
	}
}

// lagging returns a follower that is worth waiting for, or else gives up on all such.
func (s *Store) lagging(giveUp bool) *Cursor {
	s.mu.Lock()
	defer s.mu.Unlock()
	for c := range s.cursors {
		if c.query.Follow && c.query.Client.Privileged && !c.slow && c.query.After < s.last {
			if c.slow = giveUp; !giveUp {
				return c
			}
		}
	}
	return nil
}

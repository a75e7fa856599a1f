// Package history records the kills. It lives in a mapped file, so that a record
// costs no allocation, and is there before its signal is sent: however lmkd
// dies, a successor knows of every kill.
package history

import (
	"context"
	"sync"
	"time"

	"github.com/initkit/initkit/lmkd/internal/policy"
	"github.com/initkit/initkit/lmkd/internal/procfs"
	"github.com/initkit/initkit/lmkd/internal/victim"
)

// Length is how many kills are kept.
const Length = 128

// Sequence numbers the kills of one boot, from 1.
type Sequence uint64

// Kill is one kill, with the figures behind it.
type Kill struct {
	Sequence Sequence
	Time     time.Duration
	Victim   victim.Victim
	Verdict  policy.Verdict
	Memory   procfs.Memory
	// DryRun means that the victim was only reported.
	DryRun bool
}

// History is the record. One goroutine adds to it, and any may read.
type History struct {
	mu    sync.Mutex
	added sync.Cond // Unlike a channel that is closed, it needs no replacing.
	file  *file
}

// Prepare notes a kill that is about to be tried. It counts once it is committed.
func (h *History) Prepare(k *Kill) {
	h.mu.Lock()
	defer h.mu.Unlock()
	f := h.file
	f.pending.Store(0)
	next := Sequence(f.last.Load()) + 1
	*f.slot(next) = *k
	f.slot(next).Sequence = next
	f.pendingCount = *f.count(k.Victim.Score)
	if !k.DryRun {
		f.pendingCount++
	}
	f.pending.Store(uint64(next))
}

// Cancel withdraws the prepared kill.
func (h *History) Cancel() { h.file.pending.Store(0) }

// Commit makes the prepared kill, if there is one, the latest.
func (h *History) Commit() {
	h.mu.Lock()
	defer h.mu.Unlock()
	if f := h.file; f.isPending() {
		next := f.pending.Load()
		*f.count(f.slot(Sequence(next)).Victim.Score) = f.pendingCount
		f.last.Store(next)
	}
	h.added.Broadcast()
}

// Last returns the number of the latest kill, or 0.
func (h *History) Last() Sequence { return Sequence(h.file.last.Load()) }

// Count returns how many processes with scores in a range have been killed during this boot.
func (h *History) Count(lowest, highest policy.Score) (count uint32) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for score := max(lowest, policy.Unkillable); score <= min(highest, policy.Highest); score++ {
		count += *h.file.count(score)
	}
	return count
}

// Next returns the oldest kill that is kept and comes after the given one.
func (h *History) Next(after Sequence) (Kill, bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	last := h.Last()
	if after >= last {
		return Kill{}, false
	}
	next := max(after, last-min(last, Length)) + 1
	k := *h.file.slot(next)
	k.Sequence = next // Callers go on from it, and the file has no checksum.
	return k, true
}

// Follow passes on each kill after the given one, until ctx ends or send fails.
// It has no queue: a follower that falls too far behind sees a gap in the numbers.
func (h *History) Follow(ctx context.Context, after Sequence, send func(*Kill) error) error {
	defer context.AfterFunc(ctx, func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		h.added.Broadcast()
	})()
	for {
		h.mu.Lock()
		for after >= h.Last() && ctx.Err() == nil {
			h.added.Wait()
		}
		h.mu.Unlock()
		k, ok := h.Next(after)
		if !ok {
			return ctx.Err()
		}
		if err := send(&k); err != nil {
			return err
		}
		after = k.Sequence
	}
}

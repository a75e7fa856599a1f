// Package history is what propd knows beyond the values in the area: the recent
// changes, the answers to controls, and each property's origin. It is saved as
// it changes, so a successor knows the same. It is not safe for concurrent use.
package history

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/propd/internal/prop"
)

// Length is how many changes are kept.
const Length = 8192

// MaxUnanswered is how many controls may wait for an answer.
const MaxUnanswered = 1024

// History is the open state.
type History struct {
	journal *journal.Journal
	report  func(error)
	batch   journal.Batch
	scratch []byte

	newest     prop.Sequence
	recent     []*prop.Change // Oldest first, and without gaps.
	requests   map[request]*prop.Change
	answers    map[prop.Sequence]*prop.Refusal // Nil for success.
	unanswered map[prop.Sequence]*prop.Change  // Controls, which outlast recent.
	current    map[string]*prop.Change
	spent      map[ids.UID]int
	persistent bool
}

type request struct {
	uid ids.UID
	id  string
}

// InMemory returns an empty history that is not saved.
func InMemory() *History {
	return &History{
		unanswered: map[prop.Sequence]*prop.Change{},
		requests:   map[request]*prop.Change{},
		answers:    map[prop.Sequence]*prop.Refusal{},
		current:    map[string]*prop.Change{},
		spent:      map[ids.UID]int{},
	}
}

// Open reads the state at path, which is empty if there is no such file. The
// values in [History.Current] are empty until [History.Adopt].
func Open(path string, report func(error)) (*History, error) {
	j, records, err := journal.Open(path, version)
	if err != nil {
		return nil, err
	}
	h := InMemory()
	h.journal, h.report = j, report
	for key, value := range records {
		if !h.restore(key, value) {
			_ = j.Close()
			return nil, fmt.Errorf("%s: %w: bad record %q", path, journal.ErrUnreadable, key)
		}
	}
	changes := h.recent
	h.recent = nil
	slices.SortFunc(changes, bySequence)
	whole := true
	for i, c := range changes {
		whole = whole && c.Sequence > 0 && (i == 0 || c.Sequence == h.newest+1)
		h.remember(c)
	}
	if !whole || h.newest > math.MaxInt64 {
		_ = j.Close()
		return nil, fmt.Errorf("%s: %w: its changes are not numbered in a row", path, journal.ErrUnreadable)
	}
	return h, nil
}

// commit comes after the change in memory, which stands even if /dev is full.
func (h *History) commit() {
	defer h.batch.Reset()
	if h.journal == nil {
		return
	}
	if err := h.journal.Keep(&h.batch, h.putAll); err != nil {
		h.report(err)
	}
}

// Seed records a property that is loaded at first start, which is no change.
func (h *History) Seed(c prop.Change) {
	h.current[c.Name] = &c
	h.putProperty(&h.batch, &c)
	h.commit()
}

// Renumber makes the next change the one after base. The history must be empty.
func (h *History) Renumber(base prop.Sequence) {
	h.newest = base
	h.putBase(&h.batch)
	h.commit()
}

// Append gives a change the next number and records it. It charges cost to the
// user who made it.
func (h *History) Append(change prop.Change, cost int) *prop.Change {
	c, uid := &change, change.Origin.UID
	c.Sequence = h.newest + 1
	if old := h.current[c.Name]; old != nil {
		c.Name = old.Name // One copy for all changes.
	}
	h.remember(c)
	h.putChange(&h.batch, c)
	if prop.IsControl(c.Name) {
		h.unanswered[c.Sequence] = c
		h.putControl(&h.batch, c)
	} else {
		h.current[c.Name] = c
		h.putProperty(&h.batch, c)
	}
	if cost > 0 {
		h.spent[uid] += cost
		h.putSpent(&h.batch, uid)
	}
	h.commit()
	return c
}

func (h *History) remember(c *prop.Change) {
	if len(h.recent) == Length {
		oldest := h.recent[0]
		delete(h.requests, request{oldest.Origin.UID, oldest.RequestID})
		delete(h.answers, oldest.Sequence)
		h.recent[0], h.recent = nil, h.recent[1:]
	}
	h.recent, h.newest = append(h.recent, c), c.Sequence
	if c.RequestID != "" {
		h.requests[request{c.Origin.UID, c.RequestID}] = c
	}
}

// Adopt gives a property the value that is in the area.
func (h *History) Adopt(name, value string) {
	if h.current[name] == nil {
		h.current[name] = &prop.Change{Name: name, Origin: prop.DerivedFrom("found in the area; its origin was lost")}
	}
	h.current[name].Value = value
}

// Newest returns the number of the last change.
func (h *History) Newest() prop.Sequence { return h.newest }

// After returns the changes that follow a sequence number, which are valid
// until the next change. It reports false if it does not have them all.
func (h *History) After(s prop.Sequence) ([]*prop.Change, bool) {
	if s > h.newest || h.newest-s > prop.Sequence(len(h.recent)) {
		return nil, false
	}
	return h.recent[len(h.recent)-int(h.newest-s):], true
}

// At returns the change that has a number, or nil if it is not kept.
func (h *History) At(s prop.Sequence) *prop.Change {
	if changes, _ := h.After(s - 1); len(changes) > 0 {
		return changes[0]
	}
	return nil
}

// Request returns the change that a user made with a request id, or nil.
func (h *History) Request(uid ids.UID, id string) *prop.Change { return h.requests[request{uid, id}] }

// Current returns the change that gave each property its value. The caller
// must not modify the map.
func (h *History) Current() map[string]*prop.Change { return h.current }

// Spent returns what a user has been charged.
func (h *History) Spent(uid ids.UID) int { return h.spent[uid] }

// Answer returns the answer to a control, and whether there is one yet.
func (h *History) Answer(s prop.Sequence) (*prop.Refusal, bool) {
	refusal, ok := h.answers[s]
	return refusal, ok
}

// Unanswered returns the controls that wait for an answer, oldest first.
func (h *History) Unanswered() []*prop.Change {
	return slices.SortedFunc(maps.Values(h.unanswered), bySequence)
}

// Backlog returns their number.
func (h *History) Backlog() int { return len(h.unanswered) }

func bySequence(a, b *prop.Change) int { return cmp.Compare(a.Sequence, b.Sequence) }

// SetAnswer records the first answer to a control, which refusalOf makes from its name.
func (h *History) SetAnswer(s prop.Sequence, refusalOf func(name string) *prop.Refusal) {
	if h.unanswered[s] == nil {
		return
	}
	delete(h.unanswered, s)
	h.batch.Delete(controlKey(s))
	if control := h.At(s); control != nil {
		h.answers[s] = refusalOf(control.Name)
		h.putChange(&h.batch, control)
	}
	h.commit()
}

// Persistent reports whether the persistent store has been loaded.
func (h *History) Persistent() bool { return h.persistent }

// SetPersistent records that the persistent store has been loaded.
func (h *History) SetPersistent() {
	h.persistent = true
	h.batch.Put(keyPersistent, nil)
	h.commit()
}

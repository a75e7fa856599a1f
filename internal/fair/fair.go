// Package fair is a queue that makes room at the cost of its noisiest sender.
//
// A sender that holds more than an eighth of the capacity loses its own items,
// however many sources it spreads them over. When there is none, the oldest of all
// goes, so that what quiet senders wrote long ago does not stay for ever. A noisy
// sender's sources share its room by the same rule, with a thirty-second for an eighth.
package fair

import (
	"iter"
	"slices"
	"sort"
)

// A sender is noisy above this fraction of the capacity, and a source above that of what its sender holds.
const (
	senderShares = 8
	sourceShares = 32
)

// Source is where items come from.
type Source[S any] interface {
	comparable
	// Sender is equal for the sources that have one share between them.
	Sender() S
}

// Item is one element. Its size is that of its data.
type Item[S Source[S]] struct {
	Sequence uint64
	Source   S
	Data     string
}

// Queue holds items in the order of their sequence numbers. The zero value is empty.
type Queue[S Source[S]] struct {
	slots    []slot[S] // The first is never vacant.
	vacant   int
	size     int
	accounts map[S]*account[S]
	senders  map[S]*sender[S]
	largest  ranking[*sender[S]]
}

type slot[S Source[S]] struct {
	sequence uint64
	data     string
	account  *account[S] // Nil once the item has been removed.
}

func (s slot[S]) item() Item[S] { return Item[S]{s.sequence, s.account.source, s.data} }

// account is what one source holds.
type account[S Source[S]] struct {
	source        S
	sender        *sender[S]
	size          int
	sequences     []uint64
	bySize, byAge rank[*account[S]]
}

// sender is what its sources hold together.
type sender[S Source[S]] struct {
	size            int
	bySize          rank[*sender[S]]
	largest, oldest ranking[*account[S]]
}

// Size returns the bytes that the queue holds.
func (q *Queue[S]) Size() int { return q.size }

// Len returns the number of items.
func (q *Queue[S]) Len() int { return len(q.slots) - q.vacant }

// Push adds an item, whose sequence number must be above all earlier ones.
func (q *Queue[S]) Push(item Item[S]) {
	a := q.accounts[item.Source]
	if a == nil {
		a = q.open(item.Source)
	}
	a.sequences = append(a.sequences, item.Sequence)
	q.slots = append(q.slots, slot[S]{item.Sequence, item.Data, a})
	q.charge(a, len(item.Data))
}

func (q *Queue[S]) open(source S) *account[S] {
	if q.accounts == nil {
		q.accounts, q.senders = map[S]*account[S]{}, map[S]*sender[S]{}
	}
	s := q.senders[source.Sender()]
	if s == nil {
		s = &sender[S]{}
		q.senders[source.Sender()] = s
		q.largest.add(&s.bySize, s)
	}
	a := &account[S]{source: source, sender: s}
	q.accounts[source] = a
	s.largest.add(&a.bySize, a)
	s.oldest.add(&a.byAge, a)
	return a
}

// charge follows a change of an account's items, and closes one that has none left.
func (q *Queue[S]) charge(a *account[S], size int) {
	s := a.sender
	a.size, s.size, q.size = a.size+size, s.size+size, q.size+size
	q.largest.move(&s.bySize, uint64(s.size))
	if len(a.sequences) > 0 {
		s.largest.move(&a.bySize, uint64(a.size))
		s.oldest.move(&a.byAge, ^a.sequences[0])
		return
	}
	delete(q.accounts, a.source)
	s.largest.remove(&a.bySize)
	if s.oldest.remove(&a.byAge); len(s.oldest) == 0 {
		delete(q.senders, a.source.Sender())
		q.largest.remove(&s.bySize)
	}
}

// Trim removes items until the rest fit in capacity, and yields each.
func (q *Queue[S]) Trim(capacity int) iter.Seq[Item[S]] {
	return func(yield func(Item[S]) bool) {
		for q.size > capacity {
			if item, _ := q.Pop(q.victim(capacity).source); !yield(item) {
				return
			}
		}
	}
}

func (q *Queue[S]) victim(capacity int) *account[S] {
	s := q.largest.first()
	if s.size <= capacity/senderShares {
		return q.slots[0].account
	}
	// One long item is no noise, and would go as it came.
	if a := s.largest.first(); a.size > s.size/sourceShares && len(a.sequences) > 1 {
		return a
	}
	return s.oldest.first()
}

// Pop removes the oldest item of a source, and reports whether it had one.
func (q *Queue[S]) Pop(source S) (Item[S], bool) {
	a := q.accounts[source]
	if a == nil {
		return Item[S]{}, false
	}
	s := &q.slots[q.firstAfter(a.sequences[0])-1]
	item := s.item()
	s.data, s.account = "", nil
	a.sequences = a.sequences[1:]
	q.charge(a, -len(item.Data))
	for q.vacant++; len(q.slots) > 0 && q.slots[0].account == nil; q.vacant-- {
		q.slots = q.slots[1:]
	}
	if q.vacant > len(q.slots)/2 {
		q.slots, q.vacant = slices.DeleteFunc(q.slots, func(s slot[S]) bool { return s.account == nil }), 0
	}
	if len(q.slots) == 0 {
		*q = Queue[S]{} // Give back what a burst took.
	}
	return item, true
}

func (q *Queue[S]) firstAfter(sequence uint64) int {
	return sort.Search(len(q.slots), func(i int) bool { return q.slots[i].sequence > sequence })
}

// Next returns the first item whose sequence number is above after.
func (q *Queue[S]) Next(after uint64) (Item[S], bool) {
	for _, s := range q.slots[q.firstAfter(after):] {
		if s.account != nil {
			return s.item(), true
		}
	}
	return Item[S]{}, false
}

// All yields the items in order. The queue must not change meanwhile.
func (q *Queue[S]) All() iter.Seq[Item[S]] {
	return func(yield func(Item[S]) bool) {
		for _, s := range q.slots {
			if s.account != nil && !yield(s.item()) {
				return
			}
		}
	}
}

// Sizes returns the bytes that each source holds.
func (q *Queue[S]) Sizes() map[S]int {
	sizes := make(map[S]int, len(q.accounts))
	for source, a := range q.accounts {
		sizes[source] = a.size
	}
	return sizes
}

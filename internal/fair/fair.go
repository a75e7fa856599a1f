// Package fair is a queue that makes room at the cost of its noisiest source.
//
// A source that holds more than an eighth of the capacity loses its own oldest
// items. When there is none, the oldest of all goes, so that what quiet sources
// wrote long ago does not stay for ever.
package fair

import (
	"container/heap"
	"iter"
	"slices"
	"sort"
)

// shares is the fraction of the capacity above which a source is noisy.
const shares = 8

// Item is one element. Its size is that of its data.
type Item[S comparable] struct {
	Sequence uint64
	Source   S
	Data     string
}

// Queue holds items in the order of their sequence numbers. The zero value is empty.
type Queue[S comparable] struct {
	slots    []slot[S] // The first is never vacant.
	vacant   int
	size     int
	accounts map[S]*account[S]
	largest  bySize[S]
}

type slot[S comparable] struct {
	sequence uint64
	data     string
	account  *account[S] // Nil once the item has been removed.
}

func (s slot[S]) item() Item[S] { return Item[S]{s.sequence, s.account.source, s.data} }

// account is what one source holds.
type account[S comparable] struct {
	source    S
	size      int
	sequences []uint64
	rank      int // Its index in the heap.
}

// Size returns the bytes that the queue holds.
func (q *Queue[S]) Size() int { return q.size }

// Len returns the number of items.
func (q *Queue[S]) Len() int { return len(q.slots) - q.vacant }

// Push adds an item, whose sequence number must be above all earlier ones.
func (q *Queue[S]) Push(item Item[S]) {
	a := q.accounts[item.Source]
	if a == nil {
		if q.accounts == nil {
			q.accounts = map[S]*account[S]{}
		}
		a = &account[S]{source: item.Source}
		q.accounts[item.Source] = a
		heap.Push(&q.largest, a)
	}
	a.sequences = append(a.sequences, item.Sequence)
	q.slots = append(q.slots, slot[S]{item.Sequence, item.Data, a})
	q.charge(a, len(item.Data))
}

func (q *Queue[S]) charge(a *account[S], size int) {
	a.size += size
	q.size += size
	heap.Fix(&q.largest, a.rank)
}

// Trim removes items until the rest fit in capacity, and yields each.
func (q *Queue[S]) Trim(capacity int) iter.Seq[Item[S]] {
	return func(yield func(Item[S]) bool) {
		for q.size > capacity {
			victim := q.largest[0]
			if victim.size <= capacity/shares {
				victim = q.slots[0].account
			}
			if item, _ := q.Pop(victim.source); !yield(item) {
				return
			}
		}
	}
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
	q.charge(a, -len(item.Data))
	if a.sequences = a.sequences[1:]; len(a.sequences) == 0 {
		heap.Remove(&q.largest, a.rank)
		delete(q.accounts, source)
	}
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

// bySize is a heap with the largest account first.
type bySize[S comparable] []*account[S]

func (h *bySize[S]) Len() int { return len(*h) }

func (h *bySize[S]) Less(i, j int) bool { return (*h)[i].size > (*h)[j].size }

func (h *bySize[S]) Swap(i, j int) {
	all := *h
	all[i], all[j] = all[j], all[i]
	all[i].rank, all[j].rank = i, j
}

func (h *bySize[S]) Push(x any) {
	a := x.(*account[S])
	a.rank, *h = len(*h), append(*h, a)
}

func (h *bySize[S]) Pop() any {
	*h = slices.Delete(*h, len(*h)-1, len(*h))
	return nil // No caller wants it.
}

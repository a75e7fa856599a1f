package fair

import (
	"container/heap"
	"slices"
)

// ranking is a heap with the highest key first.
type ranking[T any] []*rank[T]

// rank is a member's place in one ranking.
type rank[T any] struct {
	member T
	key    uint64
	index  int
}

func (h *ranking[T]) first() T { return (*h)[0].member }

func (h *ranking[T]) add(r *rank[T], member T) {
	r.member = member
	heap.Push(h, r)
}

func (h *ranking[T]) move(r *rank[T], key uint64) {
	r.key = key
	heap.Fix(h, r.index)
}

func (h *ranking[T]) remove(r *rank[T]) { heap.Remove(h, r.index) }

func (h *ranking[T]) Len() int { return len(*h) }

func (h *ranking[T]) Less(i, j int) bool { return (*h)[i].key > (*h)[j].key }

func (h *ranking[T]) Swap(i, j int) {
	all := *h
	all[i], all[j] = all[j], all[i]
	all[i].index, all[j].index = i, j
}

func (h *ranking[T]) Push(x any) {
	r := x.(*rank[T])
	r.index, *h = len(*h), append(*h, r)
}

func (h *ranking[T]) Pop() any {
	*h = slices.Delete(*h, len(*h)-1, len(*h))
	return nil // No caller wants it.
}

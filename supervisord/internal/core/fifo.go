package core

// fifo is a queue whose items are numbered, so that saving it takes only what
// was pushed and popped since the last time.
type fifo[T any] struct {
	items []T
	// head is the number of items[0]. The saved items are those from savedHead up to savedTail.
	head, savedHead, savedTail uint64
}

func (f *fifo[T]) len() int { return len(f.items) }

func (f *fifo[T]) tail() uint64 { return f.head + uint64(len(f.items)) }

func (f *fifo[T]) push(item T) { f.items = append(f.items, item) }

func (f *fifo[T]) pop() T {
	item := f.items[0]
	clear(f.items[:1])
	f.items, f.head = f.items[1:], f.head+1
	return item
}

func (f *fifo[T]) clear() { f.items, f.head = nil, f.tail() }

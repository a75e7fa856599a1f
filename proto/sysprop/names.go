package sysprop

import (
	"hash/maphash"
	"sync"
	"sync/atomic"
)

// names holds a handle for each name that was found, so it is no larger than the
// area. It is a hash table that readers search without a lock. sync.Map would do
// the same, but its search takes longer than all the rest of a read.
type names struct {
	table atomic.Pointer[nameTable]
	mu    sync.Mutex // For writers.
	count int
}

// nameTable is at most half full, and a slot that is filled never changes.
type nameTable struct {
	seed  maphash.Seed
	slots []atomic.Pointer[Handle] // Their number is a power of two.
}

// search returns the name's handle, or else the free slot for it.
func (t *nameTable) search(name string) (*Handle, *atomic.Pointer[Handle]) {
	for i := maphash.String(t.seed, name); ; i++ {
		slot := &t.slots[i&uint64(len(t.slots)-1)]
		if h := slot.Load(); h == nil || h.name == name {
			return h, slot
		}
	}
}

func (t *nameTable) put(h *Handle) (added bool) {
	_, slot := t.search(h.name)
	return slot.CompareAndSwap(nil, h)
}

func (n *names) get(name string) (h *Handle) {
	if t := n.table.Load(); t != nil {
		h, _ = t.search(name)
	}
	return h
}

func (n *names) add(h *Handle) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if t := n.table.Load(); t == nil || 2*n.count >= len(t.slots) {
		larger := &nameTable{maphash.MakeSeed(), make([]atomic.Pointer[Handle], max(16, 4*n.count))}
		for i := 0; t != nil && i < len(t.slots); i++ {
			if old := t.slots[i].Load(); old != nil {
				larger.put(old)
			}
		}
		n.table.Store(larger)
	}
	if n.table.Load().put(h) {
		n.count++
	}
}

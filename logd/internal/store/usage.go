package store

import (
	"cmp"
	"slices"

	"github.com/initkit/initkit/logd/internal/access"
	"github.com/initkit/initkit/logd/internal/entry"
)

// Size returns what a buffer may hold, and what it holds, in bytes.
func (s *Store) Size(b entry.Buffer) (capacity, used int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.buffers[b].capacity, s.buffers[b].Size()
}

// Usage is what one source holds and has lost.
type Usage struct {
	Source
	Losses
	Bytes int
}

// Usage returns the sources in some buffers that the client sees, the largest first.
func (s *Store) Usage(buffers entry.Buffers, client access.Client) []Usage {
	s.mu.Lock()
	defer s.mu.Unlock()
	var all []Usage
	for b := range buffers.All {
		sizes := map[Source]int{}
		for share, size := range s.buffers[b].Sizes() {
			sizes[share.Source] += size
		}
		for source := range s.losses {
			if source.Buffer == b {
				sizes[source] += 0
			}
		}
		for source, size := range sizes {
			if client.Sees(b, source.UID) {
				all = append(all, Usage{source, s.losses[source], size})
			}
		}
	}
	slices.SortFunc(all, func(a, b Usage) int {
		return cmp.Or(cmp.Compare(b.Bytes, a.Bytes), cmp.Compare(a.Buffer, b.Buffer), cmp.Compare(a.UID, b.UID), cmp.Compare(a.Tag, b.Tag))
	})
	return all
}

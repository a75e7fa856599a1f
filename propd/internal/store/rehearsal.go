package store

import (
	"sync"

	"google.golang.org/grpc/codes"

	"github.com/initkit/initkit/internal/propstore"
	"github.com/initkit/initkit/propd/internal/history"
	"github.com/initkit/initkit/propd/internal/prop"
	"github.com/initkit/initkit/propd/internal/sources"
)

// Rehearse returns the store that a device would boot with. It has no area, and
// all that it changes, the persistent store too, changes in memory alone.
func Rehearse(device sources.Device) *Store {
	s := newStore(device)
	s.history, s.TypeOf = history.InMemory(), device.Contexts().TypeOf
	s.readDisk = sync.OnceValues(func() (*propstore.Store, error) { return propstore.Copy(device.FS, storePath) })
	kernel := device.Kernel()
	s.loadAtBoot(kernel, device.Files(kernel.Get))
	return s
}

// Pretend is [Store.Set] for root in a rehearsal, where nobody waits for a control's answer.
func (s *Store) Pretend(c prop.Change) *prop.Refusal {
	if refusal := s.check(c); refusal != nil {
		return refusal
	}
	sequence, refusal := s.keep(c)
	s.Answer(sequence, codes.OK, "")
	return refusal
}

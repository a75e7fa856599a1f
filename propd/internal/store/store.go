// Package store decides which sets are allowed and makes them.
//
// A change goes first to the history and then to the area, one change at a
// time. So after a kill only the newest can be missing from the area, and
// [Open] makes it again. A persistent change goes to the disk before either.
package store

import (
	"errors"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/propcontexts"
	"github.com/initkit/initkit/internal/propperms"
	"github.com/initkit/initkit/internal/propstore"
	"github.com/initkit/initkit/internal/pulse"
	"github.com/initkit/initkit/propd/internal/area"
	"github.com/initkit/initkit/propd/internal/history"
	"github.com/initkit/initkit/propd/internal/prop"
	"github.com/initkit/initkit/propd/internal/sources"
	"github.com/initkit/initkit/proto/sysprop"
)

// Store is the properties of a device. It is safe for concurrent use.
type Store struct {
	device sources.Device
	// disk is full while someone reads or writes the persistent store. Take it
	// before mu, which is never held while the disk is waited for.
	disk     chan struct{}
	readDisk func() (*propstore.Store, error)
	// TypeOf gives a property's type.
	TypeOf func(name string) propcontexts.Type

	mu          pulse.Mutex
	dir         *area.Dir // Nil in a rehearsal.
	history     *history.History
	permissions *propperms.Table
	changed     chan struct{} // Closed at the next change; nil while nobody waits.
	controls    map[prop.Sequence]*control
	unsaved     []*save
	pacers      map[ids.UID]*gate.Pacer
	inherited   map[ids.UID]int // See noteInherited.
}

// reserve finds a change's place in the area, and makes sure that it fits. It
// returns what the change takes from its user's share.
func (s *Store) reserve(c prop.Change) (slot area.Slot, cost int, refusal *prop.Refusal) {
	if s.dir == nil {
		return slot, 0, nil
	}
	a, err := s.dir.Area(c.Name)
	if err != nil {
		return slot, 0, cannotStore(c.Name, err)
	}
	slot = a.Find(c.Name)
	if c.Origin.UID != ids.Root {
		cost = slot.Cost(c.Value)
		if refusal := s.checkShare(c, cost, a); refusal != nil {
			return slot, 0, refusal
		}
	}
	err = slot.Reserve(c.Value)
	if errors.Is(err, area.ErrFull) {
		return slot, 0, prop.Refuse(codes.ResourceExhausted, sysprop.CodeSetFailed,
			"cannot add %s: its area of %d bytes is full; boot with a larger androidboot.property_area_size", c.Name, a.Size())
	}
	if err != nil {
		return slot, 0, cannotStore(c.Name, err)
	}
	return slot, cost, nil
}

func (s *Store) write(slot area.Slot, value string) {
	if s.dir != nil {
		s.dir.Write(slot, value)
	}
}

// commit makes a change that has been checked.
func (s *Store) commit(c prop.Change) (prop.Sequence, *prop.Refusal) {
	var slot area.Slot
	var cost int
	var refusal *prop.Refusal
	if !prop.IsControl(c.Name) {
		slot, cost, refusal = s.reserve(c)
	} else if s.history.Backlog() >= history.MaxUnanswered {
		refusal = prop.Refuse(codes.ResourceExhausted, sysprop.CodeControlFailed,
			"%d controls are waiting for supervisord already; is it running?", history.MaxUnanswered)
	}
	if refusal != nil {
		return 0, refusal
	}
	numbered := s.history.Append(c, cost)
	if !prop.IsControl(c.Name) {
		s.write(slot, c.Value)
	}
	if s.changed != nil {
		close(s.changed)
		s.changed = nil
	}
	s.noteNetChange(c.Name)
	return numbered.Sequence, nil
}

// noteNetChange makes net.change name the net.* property that was last set.
func (s *Store) noteNetChange(name string) {
	if !strings.HasPrefix(name, "net.") || name == "net.change" {
		return
	}
	// The set itself stands, even if its name is too long for a value or the
	// area has no room for net.change.
	if c := (prop.Change{Name: "net.change", Value: name, Origin: prop.DerivedFrom("from " + name)}); s.check(c) == nil {
		_, _ = s.commit(c)
	}
}

// Get returns the change that gave a property its value, or nil.
func (s *Store) Get(name string) *prop.Change {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.current(name)
}

// current goes by the area, as Android does. A tool such as resetprop edits that
// directly, and the history then has only the origin of a value that is gone.
func (s *Store) current(name string) *prop.Change {
	known := s.history.Current()[name]
	if s.dir == nil {
		return known
	}
	a, err := s.dir.Area(name)
	if err != nil {
		return known // A set reports it.
	}
	value, exists := a.Find(name).Value()
	if !exists {
		return nil
	}
	if known == nil || known.Value != value {
		return &prop.Change{Name: name, Value: value, Origin: prop.DerivedFrom("written straight into the area")}
	}
	return known
}

// Value returns a property's value, which is empty if it is not set.
func (s *Store) Value(name string) string {
	if c := s.Get(name); c != nil {
		return c.Value
	}
	return ""
}

// Snapshot returns the properties that begin with prefix, sorted by name, as
// they were after one change.
func (s *Store) Snapshot(prefix string) ([]*prop.Change, prop.Sequence) {
	var list []*prop.Change
	s.mu.Lock()
	for name := range s.history.Current() {
		if !strings.HasPrefix(name, prefix) {
			continue
		}
		if c := s.current(name); c != nil {
			list = append(list, c)
		}
	}
	newest := s.history.Newest()
	s.mu.Unlock()
	slices.SortFunc(list, func(a, b *prop.Change) int { return strings.Compare(a.Name, b.Name) })
	return list, newest
}

// Controls returns the controls up to a change that have no answer yet, oldest first.
func (s *Store) Controls(upTo prop.Sequence) []*prop.Change {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(s.history.Unanswered(), func(c *prop.Change) bool { return c.Sequence > upTo })
}

// Status says how far the store has got.
type Status struct {
	Newest           prop.Sequence
	Properties       int
	PersistentLoaded bool
}

// Status returns the present status.
func (s *Store) Status() Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	return Status{s.history.Newest(), len(s.history.Current()), s.history.Persistent()}
}

// maxChanges bounds the time for which a watcher holds the lock.
const maxChanges = 1024

// Changes returns the next changes after a sequence number, controls included.
// If there are none yet, it returns a channel that is closed when there are.
func (s *Store) Changes(after prop.Sequence) ([]*prop.Change, <-chan struct{}, *prop.Refusal) {
	s.mu.Lock()
	defer s.mu.Unlock()
	changes, ok := s.history.After(after)
	switch newest := s.history.Newest(); {
	case after > newest:
		return nil, nil, prop.Refuse(codes.OutOfRange, 0,
			"there is no change %d yet; the newest is %d; start again from a snapshot", after, newest)
	case !ok:
		return nil, nil, prop.Refuse(codes.OutOfRange, 0,
			"the changes after %d are not kept, only the last %d at most; start again from a snapshot", after, history.Length)
	case len(changes) > 0:
		return slices.Clone(changes[:min(len(changes), maxChanges)]), nil, nil
	case s.changed == nil:
		s.changed = make(chan struct{})
	}
	return nil, s.changed, nil
}

package store

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/propstore"
	"github.com/initkit/initkit/propd/internal/prop"
	"github.com/initkit/initkit/propd/internal/sources"
	"github.com/initkit/initkit/proto/sysprop"
)

const persistentReady = "ro.persistent_properties.ready"

// setter is commit, or seed at first start.
type setter func(prop.Change) (prop.Sequence, *prop.Refusal)

func (s *Store) skip(c prop.Change, why string) { s.device.Report(fmt.Errorf("%s: %s", c.Origin, why)) }

// strongest returns the first valid assignment to each name, sorted by name.
func (s *Store) strongest(candidates []prop.Change) []prop.Change {
	winners := map[string]prop.Change{}
	for _, c := range slices.Backward(candidates) { // In the order of the files, for the reports.
		if refusal := s.check(c); refusal != nil {
			s.skip(c, refusal.Message)
		} else if prop.IsControl(c.Name) || c.Name == "selinux.restorecon_recursive" {
			s.skip(c, c.Name+" is a request, which a file cannot make; use setprop in an rc file")
		} else {
			winners[c.Name] = c
		}
	}
	return slices.SortedFunc(maps.Values(winners), func(a, b prop.Change) int { return strings.Compare(a.Name, b.Name) })
}

// load sets what is unset, and what has an old value that it replaces.
func (s *Store) load(candidates []prop.Change, set setter, replaces func(old *prop.Change, c prop.Change) bool) {
	winners := s.strongest(candidates)
	if s.Status().Newest == 0 { // These are the first values, whose order nobody sees.
		scatter(winners)
	}
	for _, c := range winners {
		s.mu.Lock()
		old, refusal := s.current(c.Name), s.checkWritable(c.Name)
		if refusal != nil && old.Value == c.Value {
			refusal = nil
		} else if refusal == nil && (old == nil || replaces(old, c)) {
			_, refusal = set(c)
		}
		s.mu.Unlock()
		if refusal != nil {
			s.skip(c, refusal.Message)
		}
	}
}

// scatter puts changes in an order that looks random, and is the same at each boot. Android's
// tree of names is never balanced, so sorted names would make it a list, and each search slow.
func scatter(changes []prop.Change) {
	rand.New(rand.NewPCG(0, 0)).Shuffle(len(changes), func(i, j int) { changes[i], changes[j] = changes[j], changes[i] })
}

func never(*prop.Change, prop.Change) bool { return false }

// isDefault reports whether a value is what the image came with.
func isDefault(c *prop.Change) bool {
	return c.Origin.Source == prop.PropFile || c.Origin.Source == prop.Derived
}

func (s *Store) loadFiles(files []prop.Change, set setter) {
	s.load(files, set, func(old *prop.Change, c prop.Change) bool { return isDefault(old) && old.Value != c.Value })
	// A property that is set and empty gets no derived value.
	s.load(slices.DeleteFunc(sources.Derive(s.Value), func(c prop.Change) bool { return s.Get(c.Name) != nil }), set, never)
}

// LoadFiles reads the .prop and permission files again, for partitions that
// were mounted after the start. It leaves what a process or the persistent store
// has set, and changes only what differs, so it is safe to repeat.
func (s *Store) LoadFiles() prop.Sequence {
	s.disk <- struct{}{}
	defer func() { <-s.disk }()
	permissions := s.device.Permissions()
	s.mu.Lock()
	s.permissions = permissions
	s.mu.Unlock()
	s.loadFiles(s.device.Files(s.Value), s.commit)
	return s.Status().Newest
}

// LoadPersistent sets the properties of /data/local.prop and of the persistent
// store, and saves persistent changes from then on. It is safe to repeat.
//
// Even if the store cannot be read it counts as loaded: the boot goes on, and a
// persistent set fails with the cause rather than seem to have been saved.
func (s *Store) LoadPersistent() (prop.Sequence, *prop.Refusal) {
	s.disk <- struct{}{}
	defer func() { <-s.disk }()
	again := s.Status().PersistentLoaded
	file, records, readErr := s.readStore()
	records, forThisBoot := s.promote(records)

	var candidates []prop.Change
	for _, p := range slices.Concat(forThisBoot, records) {
		candidates = append(candidates, prop.Change{Name: p.Name, Value: p.Value, Origin: prop.Origin{Source: prop.Stored, Text: storePath}})
	}
	s.load(append(candidates, s.device.Local(s.Value)...), s.commit, func(old *prop.Change, c prop.Change) bool {
		if old.Value == c.Value {
			// The first load fires the trigger even so, as in Android.
			return !again && old.Origin != c.Origin
		}
		return !again || c.Origin.Source == prop.Stored || isDefault(old)
	})

	// Rewrite the file only now, so that a kill loses no next_boot value.
	if readErr == nil {
		if err := file.Write(records); err != nil {
			s.device.Report(fmt.Errorf("cannot update the persistent store: %w", err))
		}
	}
	s.mu.Lock()
	s.history.SetPersistent()
	clear(s.inherited)
	s.mu.Unlock()
	s.load([]prop.Change{{Name: persistentReady, Value: "true", Origin: prop.DerivedFrom("the persistent store was loaded")}}, s.commit, never)
	if readErr != nil {
		return 0, prop.Refuse(statusOf(readErr), sysprop.CodeSetFailed, "cannot load the persistent properties: %v", readErr)
	}
	return s.Status().Newest, nil
}

// promote turns each next_boot.X that an earlier boot left into X. An X that is
// not persistent holds for this boot only.
func (s *Store) promote(stored propstore.Records) (records, forThisBoot propstore.Records) {
	records = stored
	for _, p := range stored {
		target, staged := strings.CutPrefix(p.Name, "next_boot.")
		if ours := s.Get(p.Name); !staged || ours != nil && ours.Value == p.Value && s.Status().PersistentLoaded {
			continue
		}
		records = records.Without(p.Name)
		if promoted := (sysprop.Property{Name: target, Value: p.Value}); strings.HasPrefix(target, "persist.") {
			records = records.With(promoted)
		} else {
			forThisBoot = append(forThisBoot, promoted)
		}
	}
	return records, forThisBoot
}

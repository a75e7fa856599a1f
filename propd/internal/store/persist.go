package store

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/propstore"
	"github.com/initkit/initkit/propd/internal/prop"
	"github.com/initkit/initkit/proto/sysprop"
)

var storePath = filepath.Join(propstore.Dir, propstore.File)

// save is a persistent change that waits for the disk.
type save struct {
	change   prop.Change
	done     chan struct{}
	sequence prop.Sequence
	refusal  *prop.Refusal
}

func (v *save) property() sysprop.Property {
	return sysprop.Property{Name: v.change.Name, Value: v.change.Value}
}

// persist queues a change. Whoever gets the disk next writes the whole queue,
// so that concurrent sets share one write and its syncs.
func (s *Store) persist(c prop.Change) (prop.Sequence, *prop.Refusal) {
	mine := &save{change: c, done: make(chan struct{})}
	s.mu.Lock()
	s.unsaved = append(s.unsaved, mine)
	s.mu.Unlock()
	select {
	case <-mine.done:
	case s.disk <- struct{}{}:
		s.saveQueue()
		<-s.disk
	}
	return mine.sequence, mine.refusal
}

func (s *Store) saveQueue() {
	var fresh []*save
	s.mu.Lock()
	queue := s.unsaved
	s.unsaved = nil
	for _, v := range queue {
		if !s.history.Persistent() {
			v.sequence, v.refusal = s.apply(v.change)
		} else if v.sequence, v.refusal = s.repeated(v.change); v.sequence == 0 && v.refusal == nil {
			if _, _, v.refusal = s.reserve(v.change); v.refusal == nil {
				fresh = append(fresh, v)
			}
		}
	}
	s.mu.Unlock()
	if len(fresh) > 0 {
		s.saveAndApply(fresh)
	}
	for _, v := range queue {
		close(v.done)
	}
}

func (s *Store) saveAndApply(queue []*save) {
	var wanted, made []sysprop.Property
	for _, v := range queue {
		wanted = append(wanted, v.property())
	}
	// The file is read afresh each time, since /data may be another disk by now.
	file, before, err := s.readStore()
	if err == nil {
		err = file.Write(s.updated(before, wanted))
	}
	if err != nil {
		for _, v := range queue {
			v.refusal = cannotStore(v.change.Name, err)
		}
		return
	}
	s.mu.Lock()
	for _, v := range queue {
		newest := s.history.Newest()
		if v.sequence, v.refusal = s.apply(v.change); v.sequence > newest {
			made = append(made, v.property())
		}
	}
	s.mu.Unlock()
	// The room may have gone while the disk was busy, or the queue may have held
	// a request twice. What was not made must not come back at the next boot.
	if !slices.Equal(made, wanted) {
		if err := file.Write(s.updated(before, made)); err != nil {
			s.device.Report(err)
		}
	}
}

// updated returns the records with the changes made. If the disk was read-only
// at the load, it still has a next_boot value that this boot has used, and that
// must not undo a newer value.
func (s *Store) updated(records propstore.Records, changes []sysprop.Property) propstore.Records {
	used := func(record sysprop.Property) bool {
		target, staged := strings.CutPrefix(record.Name, "next_boot.")
		return staged && s.Get(record.Name) == nil && slices.ContainsFunc(changes, func(p sysprop.Property) bool { return p.Name == target })
	}
	records = slices.DeleteFunc(slices.Clone(records), used)
	return records.With(changes...)
}

// readStore returns the persistent store and the records that it should have. If
// it was damaged, emptied or removed after it was loaded, memory makes up for that.
func (s *Store) readStore() (*propstore.Store, propstore.Records, error) {
	file, err := s.readDisk()
	if err != nil {
		return nil, nil, err
	}
	for _, problem := range file.Problems {
		s.device.Report(problem)
	}
	ready := s.Get(persistentReady)
	if !file.Damaged() && len(file.Records) > 0 || !s.Status().PersistentLoaded || ready == nil {
		return file, file.Records, nil
	}
	var known []sysprop.Property
	all, _ := s.Snapshot("")
	for _, c := range all {
		// What was set before the load was never saved.
		saved := c.Origin.Source == prop.Stored || c.Origin.Source == prop.Process && c.Sequence > ready.Sequence
		if saved && propstore.Keeps(c.Name) {
			known = append(known, sysprop.Property{Name: c.Name, Value: c.Value})
		}
	}
	return file, file.Records.With(known...), nil
}

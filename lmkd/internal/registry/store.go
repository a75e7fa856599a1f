package registry

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"

	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/lmkd/internal/policy"
	"github.com/initkit/initkit/lmkd/internal/procfs"
)

// The journal holds each Entry under its pid, and the Notes under notesKey, as JSON.
const (
	version  journal.Version = 1
	notesKey journal.Key     = "notes"
)

// Notes are the other things that clients have said.
type Notes struct {
	Levels        [policy.MaxLevels]policy.Level
	BootCompleted bool
}

type store struct {
	journal *journal.Journal // Nil if there can be none.
	batch   journal.Batch
	report  func(error)
}

// Open returns the registry that is saved at path, for the processes in the
// procfs at root. Trouble with the saved state is reported and survived, since a
// device is better off with an lmkd that has forgotten than with none.
func Open(root, path string, report func(error)) (*Registry, error) {
	f, err := procfs.Open(root)
	if err != nil {
		return nil, err
	}
	r := &Registry{root: root, proc: f, store: store{report: report}}
	var records journal.Records
	r.store.journal, records, err = journal.OpenOrSetAside(path, version, report)
	if err != nil {
		r.store.journal = nil
		report(fmt.Errorf("%w; registrations will not outlast a restart", err))
	}
	for key, value := range records {
		if err := r.restore(key, value); err != nil {
			report(fmt.Errorf("%s: record %s: %w; ignoring it", path, key, err))
		}
	}
	slices.SortFunc(r.entries, func(a, b Entry) int { return cmp.Compare(a.Order, b.Order) })
	return r, nil
}

func (r *Registry) restore(key journal.Key, value []byte) error {
	if key == notesKey {
		return json.Unmarshal(value, &r.notes)
	}
	var e Entry
	if err := json.Unmarshal(value, &e); err != nil {
		return err
	}
	if e.PID <= 0 || key != keyOf(e.PID) || !e.Score.Valid() {
		return ErrInvalid
	}
	r.entries, r.order = append(r.entries, e), max(r.order, e.Order)
	return nil
}

// Notes returns the notes.
func (r *Registry) Notes() Notes {
	r.changing.Lock()
	defer r.changing.Unlock()
	return r.notes
}

// Note changes the notes.
func (r *Registry) Note(change func(*Notes)) {
	r.changing.Lock()
	defer r.changing.Unlock()
	change(&r.notes)
	putJSON(&r.store.batch, notesKey, r.notes)
	r.save()
}

func keyOf(pid proc.PID) journal.Key { return journal.Key(strconv.Itoa(int(pid))) }

func putJSON[T Entry | Notes](batch *journal.Batch, key journal.Key, value T) {
	data, _ := json.Marshal(value) // Neither type can fail.
	batch.Put(key, data)
}

func (r *Registry) put(e Entry) {
	putJSON(&r.store.batch, keyOf(e.PID), e)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.entries = append(slices.DeleteFunc(r.entries, func(old Entry) bool { return old.PID == e.PID }), e)
}

// dropIf judges the entries without holding up a kill.
func (r *Registry) dropIf(drop func(*Entry) bool) {
	dropped := map[proc.PID]bool{}
	for i := range r.entries {
		if e := &r.entries[i]; drop(e) {
			dropped[e.PID] = true
			r.store.batch.Delete(keyOf(e.PID))
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.entries = slices.DeleteFunc(r.entries, func(e Entry) bool { return dropped[e.PID] })
}

// save commits the changes that have been made.
func (r *Registry) save() {
	defer r.store.batch.Reset()
	if r.store.journal == nil || r.store.batch.Empty() {
		return
	}
	err := r.store.journal.Keep(&r.store.batch, func(whole *journal.Batch) {
		putJSON(whole, notesKey, r.notes)
		for _, e := range r.entries {
			putJSON(whole, keyOf(e.PID), e)
		}
	})
	if err != nil {
		r.store.report(err)
	}
}

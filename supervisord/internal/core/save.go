package core

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/rc"
)

// StateVersion is the version of the saved state. The records are JSON, so the
// names of saved fields are part of it, and a new field needs no new version.
const StateVersion journal.Version = 1

// The keys, or with a slash, the start of those of a collection.
const (
	headerKey  = "header"
	exportsKey = "exports"
	serviceKey = "service/"
	effectKey  = "effect/"
	queueKey   = "queue/"
	historyKey = "history/"
	mainKey    = "main/"
	restartKey = "restart/"
)

// unsaved says what has changed since Save, beside the fifos, which know.
type unsaved struct {
	header, exports bool
	services        []*service
	effects         []EffectID
}

// touch marks a service that is about to change.
func (m *Machine) touch(s *service) *service {
	if !s.unsaved {
		s.unsaved = true
		m.unsaved.services = append(m.unsaved.services, s)
	}
	return s
}

func numbered(prefix string, n uint64) string { return prefix + strconv.FormatUint(n, 10) }

func encode[T any](value T) []byte {
	if s, ok := any(value).(sealed); ok {
		return []byte(s)
	}
	data, err := json.Marshal(value)
	if err != nil {
		panic(err) // The state is plain data.
	}
	return data
}

func put[T any](b *journal.Batch, key string, value T) { b.Put(journal.Key(key), encode(value)) }

// Save adds to b what has changed since the last call.
func (m *Machine) Save(b *journal.Batch) {
	m.queue.save(b, queueKey)
	m.history.save(b, historyKey)
	m.steps[mainLane].save(b, mainKey)
	m.steps[restartLane].save(b, restartKey)
	m.saveMemory(b)
	for _, s := range m.unsaved.services {
		s.unsaved = false
		if key := serviceKey + string(s.def.Name); m.byName[s.def.Name] == s {
			put(b, key, s)
		} else {
			b.Delete(journal.Key(key))
		}
	}
	for _, id := range m.unsaved.effects {
		if key, e := numbered(effectKey, uint64(id)), m.pending[id]; e != nil {
			put(b, key, e)
		} else {
			b.Delete(journal.Key(key))
		}
	}
	if m.unsaved.exports {
		put(b, exportsKey, m.exports)
	}
	if m.unsaved.header || !b.Empty() {
		put(b, headerKey, m.header)
	}
	m.unsaved = unsaved{}
}

// SaveAll adds the whole state to b.
func (m *Machine) SaveAll(b *journal.Batch) {
	m.queue.forgetSaved()
	m.history.forgetSaved()
	m.forgetSavedMemory()
	for id := range m.steps {
		m.steps[id].forgetSaved()
	}
	for _, s := range m.byName {
		m.touch(s)
	}
	m.unsaved.header, m.unsaved.exports = true, true
	m.unsaved.effects = slices.Collect(maps.Keys(m.pending))
	m.Save(b)
}

func (f *fifo[T]) forgetSaved() { f.savedHead, f.savedTail = f.head, f.head }

func (f *fifo[T]) save(b *journal.Batch, prefix string) {
	for n := f.savedHead; n < min(f.head, f.savedTail); n++ {
		b.Delete(journal.Key(numbered(prefix, n)))
	}
	for n := max(f.head, f.savedTail); n < f.tail(); n++ {
		put(b, numbered(prefix, n), f.items[n-f.head])
	}
	f.savedHead, f.savedTail = f.head, f.tail()
}

func get[T any](records journal.Records, key string, value *T) error {
	data, found := records[journal.Key(key)]
	if s, ok := any(value).(*sealed); ok && found {
		*s = sealed(data)
	} else if err := json.Unmarshal(data, value); err != nil {
		return fmt.Errorf("record %s: %w", key, err)
	}
	return nil
}

// members returns the rest of each key of a collection.
func members(records journal.Records, prefix string) []string {
	var names []string
	for key := range records {
		if name, ok := strings.CutPrefix(string(key), prefix); ok {
			names = append(names, name)
		}
	}
	// By length first, which is the order of numbers.
	slices.SortFunc(names, func(a, b string) int {
		if len(a) != len(b) {
			return len(a) - len(b)
		}
		return strings.Compare(a, b)
	})
	return names
}

func (f *fifo[T]) restore(records journal.Records, prefix string) (err error) {
	numbers := members(records, prefix)
	if len(numbers) > 0 {
		f.head, err = strconv.ParseUint(numbers[0], 10, 64)
	}
	f.items = make([]T, len(numbers))
	for i := range f.items {
		err = errors.Join(err, get(records, numbered(prefix, f.head+uint64(i)), &f.items[i]))
	}
	f.savedHead, f.savedTail = f.head, f.tail()
	return err
}

// Restore returns the machine that was saved with this configuration. Its first
// TakeEffects gives the effects that were not done.
func Restore(config *rc.Config, env rc.Environment, records journal.Records) (*Machine, error) {
	m := newMachine(config, env)
	err := errors.Join(
		get(records, headerKey, &m.header), get(records, exportsKey, &m.exports),
		m.queue.restore(records, queueKey), m.history.restore(records, historyKey),
		m.steps[mainLane].restore(records, mainKey), m.steps[restartLane].restore(records, restartKey),
	)
	for _, name := range members(records, serviceKey) {
		err = errors.Join(err, m.restoreService(records, rc.ServiceName(name)))
	}
	for _, s := range m.services {
		m.planRestart(s)
	}
	for _, n := range members(records, effectKey) {
		var e Effect
		err = errors.Join(err, get(records, effectKey+n, &e))
		m.pending[e.ID], m.issued = &e, append(m.issued, e)
	}
	if err = errors.Join(err, m.checkRestored()); err != nil {
		return m, err
	}
	err = errors.Join(m.restoreMemory(records), m.checkCauses())
	for _, s := range m.services {
		m.noteProgress(s)
	}
	return m, err
}

// Launching reports whether a saved machine has a launch that is not done.
func Launching(records journal.Records) bool {
	return slices.ContainsFunc(members(records, effectKey), func(n string) bool {
		var e Effect
		return get(records, effectKey+n, &e) == nil && e.Launch != nil
	})
}

func (m *Machine) restoreService(records journal.Records, name rc.ServiceName) error {
	s := new(service)
	if err := get(records, serviceKey+string(name), s); err != nil {
		return err
	}
	switch defined := m.byName[name]; {
	case s.Transient != nil:
		s.def, m.byName[name] = s.Transient, s
	case defined != nil:
		s.def = defined.def
		*defined = *s
	default:
		return fmt.Errorf("service %s is in the state but not in the saved rc files", name)
	}
	s, m.rewatch[name] = m.byName[name], true
	if s.Process.PID != 0 {
		m.byPID[s.Process.PID] = s
	}
	m.planTimers(s)
	return nil
}

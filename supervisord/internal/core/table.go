package core

import (
	"errors"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/rc"
)

// table is a map that knows what has changed since it was saved.
type table[K comparable, V any] struct {
	items   map[K]V
	unsaved []K
}

func (t *table[K, V]) set(key K, value V) {
	if t.items == nil {
		t.items = map[K]V{}
	}
	t.items[key], t.unsaved = value, append(t.unsaved, key)
}

func (t *table[K, V]) remove(key K) {
	if _, ok := t.items[key]; ok {
		delete(t.items, key)
		t.unsaved = append(t.unsaved, key)
	}
}

func (t *table[K, V]) forgetSaved() { t.unsaved = slices.Collect(maps.Keys(t.items)) }

func (t *table[K, V]) save(b *journal.Batch, prefix string, format func(K) string) {
	for _, key := range t.unsaved {
		if value, ok := t.items[key]; ok {
			put(b, prefix+format(key), value)
		} else {
			b.Delete(journal.Key(prefix + format(key)))
		}
	}
	t.unsaved = nil
}

func (t *table[K, V]) restore(records journal.Records, prefix string, parse func(string) K) (err error) {
	t.items = map[K]V{}
	for _, name := range members(records, prefix) {
		var value V
		err = errors.Join(err, get(records, prefix+name, &value))
		t.items[parse(name)] = value
	}
	return err
}

// memory is what explains the present, and outlasts the history.
type memory struct {
	causes   table[causeID, *node]
	forgetAt int
	// setters holds the cause of a property's value, where there is more to it than propd knows.
	setters table[string, causeID]
	// claims holds the pending sets that have a cause.
	claims   map[Set][]*Effect
	echoes   fifo[echo]
	departed [32]departure
	// fired holds when each event that has actions last came.
	fired table[rc.Event, time.Duration]
	// early holds the boot's records that have left the history.
	early fifo[sealed]
}

const (
	causeKey  = "cause/"
	setterKey = "setter/"
	echoKey   = "echo/"
	firedKey  = "fired/"
	earlyKey  = "early/"
)

func (m *Machine) saveMemory(b *journal.Batch) {
	m.causes.save(b, causeKey, func(id causeID) string { return strconv.FormatUint(uint64(id), 10) })
	m.setters.save(b, setterKey, func(name string) string { return name })
	m.fired.save(b, firedKey, func(event rc.Event) string { return string(event) })
	m.echoes.save(b, echoKey)
	m.early.save(b, earlyKey)
}

func (m *Machine) forgetSavedMemory() {
	m.causes.forgetSaved()
	m.setters.forgetSaved()
	m.fired.forgetSaved()
	m.echoes.forgetSaved()
	m.early.forgetSaved()
}

// restoreMemory comes after the rest of the state.
func (m *Machine) restoreMemory(records journal.Records) error {
	for _, id := range slices.Sorted(maps.Keys(m.pending)) {
		m.claim(m.pending[id])
	}
	m.findBootEnd()
	return errors.Join(
		m.causes.restore(records, causeKey, func(digits string) causeID {
			id, _ := strconv.ParseUint(digits, 10, 64)  // Nothing leads to 0.
			m.LastCause = max(m.LastCause, causeID(id)) // An older release may have written the header.
			return causeID(id)
		}),
		m.setters.restore(records, setterKey, func(name string) string { return name }),
		m.fired.restore(records, firedKey, func(event string) rc.Event { return rc.Event(event) }),
		m.echoes.restore(records, echoKey), m.early.restore(records, earlyKey),
	)
}

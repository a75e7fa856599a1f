package core

import (
	"slices"
	"time"
)

const (
	// maxEarly bounds the boot's records that outlast the history.
	maxEarly = 12288
	// afterglow is how long after the queue has run empty a service's first readiness is still part of the boot.
	afterglow = 2 * time.Minute
)

// bootSpan says how far the boot reaches. It is zero until the queue has run empty.
type bootSpan struct {
	Emptied time.Duration
	// Last is its newest record.
	Last uint64
	// Completed is set once sys.boot_completed has been 1.
	Completed bool `json:",omitempty"`
}

// retain takes the record that has just left the history.
func (m *Machine) retain(r sealed) {
	if (m.Phase == Booting || m.history.head <= m.Boot.Last) && m.early.len() < maxEarly {
		m.early.push(r)
	}
}

// prolongBoot takes the newest record into the boot, if it is not too late for that.
func (m *Machine) prolongBoot() {
	if m.Phase == Up && m.Boot.Last != 0 && m.now < m.Boot.Emptied+afterglow {
		m.Boot.Last = m.history.tail()
	}
}

// noteArrival is told that a service has got as far as it will by itself.
func (m *Machine) noteArrival(s *service) {
	if s.Starts <= 1 && s.Transient == nil && m.originOf(s.Why) == theBoot {
		m.prolongBoot()
	}
}

// noteCompletion is told of each change, and its cause if it has one.
func (m *Machine) noteCompletion(c Change, cause causeID) {
	if c.Name != "sys.boot_completed" || c.Value != "1" || m.Boot.Completed {
		return
	}
	// A command that sets it is in the record already.
	if m.Boot.Completed = true; m.Phase == Up && m.serviceBehind(cause) != "" {
		m.record(LevelInfo, Record{Kind: NoticeRecord, Text: "sys.boot_completed=1", After: m.serviceBehind(cause)})
		m.prolongBoot()
	}
}

// findBootEnd serves a state that was saved by a release which did not note it.
func (m *Machine) findBootEnd() {
	if m.Boot.Last != 0 || m.Phase == Booting {
		return
	}
	for _, r := range openAll(m.history.items) {
		if r.Kind == PhaseRecord && r.Phase == Up {
			m.Boot.Emptied, m.Boot.Last = r.Time, r.Sequence
		}
	}
}

// BootRecords returns what is kept of the boot's records, and whether that is all of them.
func (m *Machine) BootRecords() (records []Record, whole bool) {
	last := m.Boot.Last
	if m.Phase == Booting {
		last = m.history.tail()
	}
	recent := min(max(last, m.history.head)-m.history.head, uint64(m.history.len()))
	records = openAll(slices.Concat(m.early.items, m.history.items[:recent]))
	return records, last != 0 && uint64(len(records)) == last
}

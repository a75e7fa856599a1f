package core

import (
	"slices"
	"time"
)

const (
	// maxEarly bounds the boot's records that outlast the history.
	maxEarly = 12288
	// afterglow is how long after the queue has run empty the boot still waits for its services.
	afterglow = 2 * time.Minute
)

// bootSpan says how far the boot reaches. It is zero until the queue has run empty.
type bootSpan struct {
	Emptied time.Duration
	// Last is its newest record.
	Last uint64
	// Completed is set once sys.boot_completed has been 1.
	Completed bool `json:",omitempty"`
	// Over is set once it has nothing more to wait for. Last never changes after that.
	Over bool `json:",omitempty"`
}

// retain takes the record that has just left the history.
func (m *Machine) retain(r sealed) {
	if (m.Phase == Booting || m.history.head <= m.Boot.Last) && m.early.len() < maxEarly {
		m.early.push(r)
	}
}

// bootGoesOn reports whether the queue has run empty, and the boot still waits for something.
func (m *Machine) bootGoesOn() bool {
	return m.Phase == Up && m.Boot.Last != 0 && !m.Boot.Over && m.now < m.Boot.Emptied+afterglow
}

// prolongBoot takes the newest record into the boot, if it is not too late for that.
func (m *Machine) prolongBoot() {
	if m.bootGoesOn() {
		m.Boot.Last = m.history.tail()
	}
}

// holdsUpBoot reports whether the boot has started a service that has yet to be ready or to fail.
func (m *Machine) holdsUpBoot(s *service) bool {
	unlaunched := s.Starts == 0 && (s.State == Starting || s.State == Waiting)
	unready := s.Starts == 1 && s.State == Running && !s.Ready
	return (unlaunched || unready) && s.Transient == nil && m.originOf(s.Why) == theBoot
}

// noteProgress is told of each change of a service's state or readiness, after its record.
func (m *Machine) noteProgress(s *service) {
	switch {
	case m.Boot.Over:
	case m.holdsUpBoot(s):
		m.unready[s] = true
	case m.unready[s] && s.State != Stopping:
		delete(m.unready, s)
		m.prolongBoot()
	}
}

// awaitsCompletion reports whether the files expect sys.boot_completed, and it is yet to be set.
func (m *Machine) awaitsCompletion() bool {
	return !m.Boot.Completed && m.byProperty["sys.boot_completed"] != nil
}

// endBoot is called whenever there is no step to take.
func (m *Machine) endBoot() {
	if m.bootGoesOn() && len(m.unready) == 0 && !m.awaitsCompletion() && m.Status().Idle {
		m.Boot.Over = true
		m.unsaved.header = true
	}
}

// BootWaitsFor names the services and the property that keep the boot from being over, once its queue has run empty.
func (m *Machine) BootWaitsFor() (names []string) {
	if !m.bootGoesOn() {
		return nil
	}
	for _, s := range m.services {
		if m.unready[s] {
			names = append(names, string(s.def.Name))
		}
	}
	if m.awaitsCompletion() {
		names = append(names, "sys.boot_completed=1")
	}
	if names == nil && (m.queue.len() > 0 || !m.laneIdle(mainLane)) {
		names = append(names, "the action queue")
	}
	return names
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
	if m.Phase == Booting || m.BootWaitsFor() != nil {
		last = m.history.tail()
	}
	recent := min(max(last, m.history.head)-m.history.head, uint64(m.history.len()))
	records = openAll(slices.Concat(m.early.items, m.history.items[:recent]))
	return records, last != 0 && uint64(len(records)) == last
}

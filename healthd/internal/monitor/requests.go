package monitor

import (
	"context"

	"google.golang.org/protobuf/proto"

	"github.com/initkit/initkit/internal/journal"
	pb "github.com/initkit/initkit/proto/battery/v1"
)

const stateVersion journal.Version = 1

// Snapshot is a reading, which nobody may change.
type Snapshot struct {
	Reading    *pb.Reading
	FaultCount uint64

	changed chan struct{}
}

// Poke asks for a reading soon. It never blocks.
func (m *Monitor) Poke() {
	select {
	case m.pokes <- struct{}{}:
	default:
	}
}

// Deafen says that uevents will not tell of new supplies, so the timer must.
func (m *Monitor) Deafen() {
	m.deaf.Store(true)
	m.Poke()
}

// Refresh returns once a new reading has been acted on.
func (m *Monitor) Refresh(ctx context.Context) error {
	done := make(chan struct{})
	for requests := m.requests; ; requests = nil {
		select {
		case requests <- done:
		case <-done:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// Latest returns the latest reading, which is nil before the first.
func (m *Monitor) Latest() Snapshot {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.latest
}

// Next waits until the latest reading is not the one that the caller has seen, which may be nil.
func (m *Monitor) Next(ctx context.Context, seen *pb.Reading) (Snapshot, error) {
	for {
		latest := m.Latest()
		if latest.Reading != seen {
			return latest, nil
		}
		select {
		case <-latest.changed:
		case <-ctx.Done():
			return Snapshot{}, ctx.Err()
		}
	}
}

func (m *Monitor) offer(reading *pb.Reading) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.latest.FaultCount += uint64(len(reading.Faults))
	if m.latest.Reading == nil || !proto.Equal(reading, m.latest.Reading) {
		close(m.latest.changed)
		m.latest.Reading, m.latest.changed = reading, make(chan struct{})
	}
}

// Override adds made-up values to those in force, or with nil drops them all.
func (m *Monitor) Override(ctx context.Context, values *pb.Override) error {
	m.mu.Lock()
	if values != nil {
		merged := &pb.Override{}
		proto.Merge(merged, m.override)
		proto.Merge(merged, values)
		merged.ProtoReflect().SetUnknown(nil) // These would pile up with each call.
		values = merged
	}
	m.override = values
	m.store.Save(values)
	m.mu.Unlock()
	err := m.Refresh(ctx)
	if err != nil {
		m.Poke() // The caller has gone, but the values hold.
	}
	return err
}

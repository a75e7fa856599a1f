package core

import "github.com/initkit/initkit/internal/rc"

// QueuedEvents returns the named events that wait for their turn.
func (m *Machine) QueuedEvents() (events []rc.Event) {
	for _, e := range m.queue.items {
		if e.Kind == eventEntry {
			events = append(events, rc.Event(e.Name))
		}
	}
	return events
}

package devices

import "github.com/initkit/initkit/internal/uevent"

// WatchBacklog is how far a watcher may fall behind.
const WatchBacklog = 1024

// Handled is an event whose nodes and links are in place.
type Handled struct {
	uevent.Event
	// Device is nil for one that has no node.
	Device   *Device
	FromScan bool
}

// Watcher receives events.
type Watcher struct {
	subsystem string
	events    chan Handled
}

// Events is closed, after the last event that it holds, if the watcher falls behind.
func (w *Watcher) Events() <-chan Handled { return w.events }

// Watch begins to follow the events of a subsystem, or of all if that is empty.
func (m *Manager) Watch(subsystem string) *Watcher {
	m.mu.Lock()
	defer m.mu.Unlock()
	w := &Watcher{subsystem, make(chan Handled, WatchBacklog)}
	m.watchers[w] = true
	return w
}

// Unwatch ends a watch.
func (m *Manager) Unwatch(w *Watcher) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.watchers, w)
}

func (m *Manager) publish(e uevent.Event, d *Device, fromScan bool) {
	for w, following := range m.watchers {
		if !following || w.subsystem != "" && w.subsystem != e.Subsystem {
			continue
		}
		select {
		case w.events <- Handled{e, d, fromScan}:
		default:
			// It keeps its place until Unwatch, since it keeps its backlog.
			m.watchers[w] = false
			close(w.events)
		}
	}
}

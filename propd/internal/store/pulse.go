package store

import "github.com/initkit/initkit/internal/pulse"

// ProveAlive answers PID 1 for as long as the store's lock can be had. The disk is
// never waited for under that lock, so a slow one does not pass for a hang.
func (s *Store) ProveAlive(p pulse.Pulse) { s.mu.Watch(p) }

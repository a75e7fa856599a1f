package gate

import (
	"sync"
	"time"
)

// Pacer spaces out events, after a burst. It is safe for concurrent use.
type Pacer struct {
	Interval time.Duration
	Burst    int

	mu   sync.Mutex
	paid time.Time // When the events so far would have ended, had they been evenly spaced.
}

// Take counts an event and returns how long it should wait. If that is longer
// than patience, it counts nothing and reports false.
func (p *Pacer) Take(patience time.Duration) (time.Duration, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	if p.paid.Before(now) {
		p.paid = now
	}
	wait := max(0, p.paid.Sub(now)-time.Duration(p.Burst-1)*p.Interval)
	if wait > patience {
		return 0, false
	}
	p.paid = p.paid.Add(p.Interval)
	return wait, true
}

// Package faults counts bad input, and logs it at a bounded rate.
package faults

import (
	"sync"
	"time"

	"github.com/initkit/initkit/internal/console"
)

// At most burst faults are logged in each period.
const (
	burst  = 5
	period = time.Minute
)

// Counter counts one kind of fault. It is safe for concurrent use.
type Counter struct {
	Logf console.Logf

	mu     sync.Mutex
	total  uint64
	since  time.Time
	logged int
}

// Add counts a fault, and logs it unless there have been too many of late.
func (c *Counter) Add(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.total++
	if time.Since(c.since) >= period {
		c.since, c.logged = time.Now(), 0
	}
	if c.logged == burst {
		return
	}
	if c.logged++; c.logged < burst {
		c.Logf.Report(err)
	} else {
		c.Logf("%v (fault %d of its kind; for up to a minute, more are only counted)", err, c.total)
	}
}

// Total returns the number of faults so far.
func (c *Counter) Total() uint64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.total
}

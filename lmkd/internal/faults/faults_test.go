package faults

import (
	"io"
	"testing"
	"testing/synctest"
	"time"
)

func TestAFloodIsCountedAndLoggedAtABoundedRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lines := 0
		c := Counter{Logf: func(string, ...any) { lines++ }}
		for range 3 * 600 {
			c.Add(io.ErrUnexpectedEOF)
			time.Sleep(100 * time.Millisecond)
		}
		if lines != 15 || c.Total() != 1800 {
			t.Errorf("in three minutes, %d lines for %d faults", lines, c.Total())
		}
	})
}

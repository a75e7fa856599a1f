// Package hang tells a daemon that hangs from one that is only slow.
package hang

import (
	"fmt"
	"strconv"
	"time"

	"github.com/initkit/initkit/internal/cmdline"
)

const (
	// defaultTimeout leaves a successor time to answer within watchdogd's default margin.
	defaultTimeout = 5 * time.Second
	// AskDelay is the time from the start of some work to the question about it, and
	// so the least time between two questions.
	AskDelay = time.Second
	// LookInterval is the time between two looks at a daemon that owes an answer.
	LookInterval = 250 * time.Millisecond
	// spinFactor, times the timeout, is the processor time that no honest piece of work takes.
	spinFactor = 6
)

// Timeout returns how long a daemon may hang, or 0 for ever. With an error it returns the default.
func Timeout() (time.Duration, error) {
	const key = "initkit.hang_timeout"
	text := cmdline.Argument(key)
	if text == "" {
		return defaultTimeout, nil
	}
	seconds, err := strconv.ParseUint(text, 10, 16)
	if err != nil {
		return defaultTimeout, fmt.Errorf("%s=%s is not a whole number of seconds; using %v", key, text, defaultTimeout)
	}
	return time.Duration(seconds) * time.Second, nil
}

// Suspicion is the case against a daemon that owes an answer.
//
// It counts looks, not time, so a machine that was suspended or frozen adds one at
// most. And a look counts only if nothing outside the daemon holds it up.
type Suspicion struct {
	stalled time.Duration
	// firstCPU is the processor time that the daemon had used at the first look.
	firstCPU time.Duration
	looked   bool
}

// Add takes a look into account. It returns what the daemon has done, if that is to hang.
func (s *Suspicion) Add(a Activity, timeout time.Duration) (offence string) {
	if !s.looked {
		s.looked, s.firstCPU = true, a.cpu
	}
	if a.Stopped || !a.heldUp {
		s.stalled += LookInterval
	}
	switch {
	case s.stalled >= timeout && a.Stopped:
		return "has been suspended for " + timeout.String()
	case s.stalled >= timeout:
		return "has not answered for " + timeout.String()
	case a.cpu-s.firstCPU >= spinFactor*timeout:
		return "has computed for " + (spinFactor * timeout).String() + " without an answer"
	}
	return ""
}

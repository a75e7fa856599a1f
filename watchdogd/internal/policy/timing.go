// Package policy decides when the watchdog is fed. It makes no system calls and
// has no clock: times are durations on CLOCK_MONOTONIC, which stands still in suspend.
package policy

import (
	"fmt"
	"strconv"
	"time"
)

const (
	defaultSpan = 10 * time.Second
	// lastSteps is the default time for what follows watchdogd's own end at
	// shutdown: PID 1 ends the other processes, syncs and unmounts.
	lastSteps = 2 * time.Minute
)

// Timing is what the user asked for.
type Timing struct {
	Interval, Margin time.Duration
	// Shutdown is the timeout from the start of a shutdown on.
	Shutdown time.Duration
}

// ParseTiming reads INTERVAL and MARGIN, each of which may be left out.
func ParseTiming(args []string) (Timing, error) {
	t := Timing{Interval: defaultSpan, Margin: defaultSpan}
	var err error
	switch len(args) {
	case 2:
		if t.Margin, err = seconds("MARGIN", args[1], 0); err != nil {
			return t, err
		}
		fallthrough
	case 1:
		t.Interval, err = seconds("INTERVAL", args[0], 1)
	case 0:
	default:
		err = fmt.Errorf("%d arguments are too many", len(args))
	}
	return t, err
}

// ShutdownTimeout works that out from the properties. After an error it is the default.
func ShutdownTimeout(property func(name string) string) (time.Duration, error) {
	const name = "ro.watchdog.shutdown_timeout"
	// The services' own time comes first, however long the device has made it.
	services, _ := seconds("", property("ro.build.shutdown_timeout"), 0)
	if property(name) == "" {
		return lastSteps + services, nil
	}
	timeout, err := seconds(name, property(name), 1)
	if err != nil {
		return lastSteps + services, err
	}
	return timeout, nil
}

func seconds(name, text string, least uint64) (time.Duration, error) {
	n, err := strconv.ParseUint(text, 10, 16)
	if err != nil || n < least {
		return 0, fmt.Errorf("%s is %q; use whole seconds from %d to 65535", name, text, least)
	}
	return time.Duration(n) * time.Second, nil
}

// Timeout is what to ask of the driver.
func (t Timing) Timeout(shuttingDown bool) time.Duration {
	if shuttingDown {
		return max(t.Shutdown, t.Interval+t.Margin)
	}
	return t.Interval + t.Margin
}

// Period is the time between feedings, for the timeout that the driver granted.
// As in Android it keeps the margin and gives up the interval, but it always
// leaves some margin.
func (t Timing) Period(granted time.Duration) time.Duration {
	return max(min(t.Interval, granted-max(t.Margin, time.Second)), min(time.Second, granted/2))
}

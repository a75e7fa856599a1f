package monitor

import (
	"fmt"
	"strconv"
	"time"

	"github.com/initkit/initkit/healthd/internal/battery"
)

const (
	defaultFast = time.Minute
	defaultSlow = 10 * time.Minute
	// confirmEvery is the pace of the readings that confirm an empty or hot battery.
	confirmEvery = 5 * time.Second
	// coolestLimit keeps a limit that was written in whole degrees from ending every boot.
	coolestLimit = 400
)

// settings come from properties, and are read for each reading: the partition
// that holds them may be mounted after healthd has started.
type settings struct {
	fast, slow         time.Duration
	level, temperature *int64
	fake               bool
}

// readSettings returns what is wrong with them too. A bad one counts as unset.
func readSettings(get func(name string) string) (s settings, problems []string) {
	number := func(name, unit string, least, most int64) *int64 {
		text := get(name)
		n, err := strconv.ParseInt(text, 10, 64)
		if err == nil && n >= least && n <= most {
			return &n
		}
		if text != "" {
			problems = append(problems, fmt.Sprintf("%s is %q, and is ignored; use %s from %d to %d", name, text, unit, least, most))
		}
		return nil
	}
	interval := func(name string, fallback time.Duration) time.Duration {
		if n := number(name, "seconds", 1, 86400); n != nil {
			return time.Duration(*n) * time.Second
		}
		return fallback
	}
	fake := get("ro.boot.fake_battery")
	s = settings{
		fast:        interval("ro.healthd.fast_interval", defaultFast),
		slow:        interval("ro.healthd.slow_interval", defaultSlow),
		level:       number("ro.healthd.shutdown_level", "a percentage", 0, 99),
		temperature: number("ro.healthd.shutdown_temperature", "tenths of a degree", coolestLimit, battery.MaxTemperature),
		fake:        fake != "" && fake != "0",
	}
	return s, problems
}

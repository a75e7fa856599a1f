package policy

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"
)

const s = time.Second

func TestArguments(t *testing.T) {
	for args, want := range map[string]string{
		"":         "10s 10s",
		"5":        "5s 10s",
		"10 20":    "10s 20s",
		"3 0":      "3s 0s",
		"0":        `INTERVAL is "0"; use whole seconds from 1 to 65535`,
		"ten":      `INTERVAL is "ten"; use whole seconds from 1 to 65535`,
		"10 -1":    `MARGIN is "-1"; use whole seconds from 0 to 65535`,
		"10 70000": `MARGIN is "70000"; use whole seconds from 0 to 65535`,
		"1 2 3":    "3 arguments are too many",
	} {
		timing, err := ParseTiming(strings.Fields(args))
		got := fmt.Sprint(timing.Interval, timing.Margin)
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%q: got %s, want %s", args, got, want)
		}
	}
}

func TestShutdownTimeout(t *testing.T) {
	for _, c := range []struct {
		own, services string
		want          time.Duration
		fails         bool
	}{{"", "", 120 * s, false}, {"", "600", 720 * s, false}, {"45", "600", 45 * s, false}, {"2m", "", 120 * s, true}} {
		properties := map[string]string{"ro.watchdog.shutdown_timeout": c.own, "ro.build.shutdown_timeout": c.services}
		if got, err := ShutdownTimeout(func(name string) string { return properties[name] }); got != c.want || (err != nil) != c.fails {
			t.Errorf("%+v: got %v, %v", c, got, err)
		}
	}
	if got := (Timing{Interval: 10 * s, Margin: 10 * s, Shutdown: s}).Timeout(true); got != 20*s {
		t.Errorf("a shutdown shortens the timeout to %v", got)
	}
}

func TestThePeriodAlwaysLeavesAMargin(t *testing.T) {
	for interval := s; interval <= 40*s; interval += s {
		for margin := 0 * s; margin <= 40*s; margin += s {
			for granted := s; granted <= 100*s; granted += s {
				period := Timing{Interval: interval, Margin: margin}.Period(granted)
				if period < s/2 || period > interval || granted-period < min(s, granted/2) {
					t.Fatalf("%v and %v with %v granted: the period is %v", interval, margin, granted, period)
				}
			}
		}
	}
}

func TestRegistrationsAreChecked(t *testing.T) {
	all := Clients{}
	for name, timeout := range map[Name]time.Duration{
		"": s, "a b": s, "a\n": s, "\x1b[2J": s, Name(strings.Repeat("x", 65)): s, "short": s - 1, "negative": -s, "long": 25 * time.Hour,
	} {
		if err := all.Register(name, Client{Timeout: timeout}); !errors.Is(err, ErrInvalid) || len(all) != 0 {
			t.Errorf("%q with %v: %v", name, timeout, err)
		}
	}
	for i := range maxClients + 1 {
		if err := all.Register(Name(fmt.Sprint("ü", i)), Client{Timeout: s}); errors.Is(err, ErrFull) != (i == maxClients) {
			t.Fatalf("client %d: %v", i, err)
		}
	}
	if err := all.Register("ü0", Client{Timeout: 2 * s}); err != nil {
		t.Errorf("a full table refuses a replacement: %v", err)
	}
}

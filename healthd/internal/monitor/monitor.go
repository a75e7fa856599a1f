// Package monitor takes the readings, and acts on them. One goroutine does it
// all, so a slow driver holds up readings but never the API.
package monitor

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/initkit/initkit/healthd/internal/battery"
	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/journal"
	pb "github.com/initkit/initkit/proto/battery/v1"
)

const (
	// calm is the least time from a reading to one that a uevent asks for. Some
	// drivers send an event whenever they are read.
	calm = 250 * time.Millisecond
	// complainEvery bounds the rate of messages about faults.
	complainEvery = time.Minute
)

// Config is the monitor's world.
type Config struct {
	StatePath string
	Scan      func() battery.Supplies
	Get       func(name string) string
	Set       func(name, value string) error
	Logf      console.Logf
	// LogLine takes Android's line, whenever it changes.
	LogLine func(string)
}

// Monitor is the running daemon. It is safe for concurrent use.
type Monitor struct {
	config   Config
	pokes    chan struct{}
	requests chan chan<- struct{}
	// deaf means that no uevent will tell of a first supply.
	deaf atomic.Bool

	mu       sync.Mutex
	store    journal.Value[*pb.Override]
	override *pb.Override // It is replaced, never changed.
	latest   Snapshot

	// The rest belongs to the goroutine of Run.
	began, readAt, complainedAt time.Time
	guard                       battery.Guard
	line                        string
	complaints                  []string
	shuttingDown                bool
}

// New carries on with the override that a predecessor had.
func New(config Config) *Monitor {
	m := &Monitor{config: config, pokes: make(chan struct{}, 1), requests: make(chan chan<- struct{}), began: time.Now()}
	m.store = journal.Value[*pb.Override]{Path: config.StatePath, Version: stateVersion, Report: config.Logf.Report}
	m.override, m.latest.changed = m.store.Load(), make(chan struct{})
	m.line = battery.LogLine(&pb.Reading{}) // A machine with no supplies logs nothing.
	return m
}

// Run reads until ctx ends. setAlarm sets a timer that counts time in suspend
// and calls Poke; 0 stops it.
func (m *Monitor) Run(ctx context.Context, setAlarm func(time.Duration)) {
	var done chan<- struct{}
	for {
		awake, asleep := m.read()
		if done != nil {
			close(done)
			done = nil
		}
		setAlarm(asleep)
		var due <-chan time.Time
		if awake > 0 {
			due = time.After(awake)
		}
		select {
		case <-ctx.Done():
			return
		case <-due:
		case done = <-m.requests:
		case <-m.pokes:
			time.Sleep(time.Until(m.readAt.Add(calm)))
		}
	}
}

// read returns the time until the next reading, while awake and in suspend; 0 is never.
func (m *Monitor) read() (awake, asleep time.Duration) {
	select {
	case <-m.pokes: // This reading answers it.
	default:
	}
	m.readAt = time.Now()
	s, problems := readSettings(m.config.Get)
	found := m.config.Scan()
	reading := battery.Read(found, m.overrideWith(s.fake))
	m.offer(reading)
	if line := battery.LogLine(reading); line != m.line {
		m.line = line
		m.config.LogLine(line)
	}
	for _, p := range battery.Properties(reading, found.Faults) {
		// Going by the area, and not by memory, keeps a restart from firing triggers.
		if m.config.Get(p.Name) == p.Value {
			continue
		}
		if err := m.config.Set(p.Name, p.Value); err != nil {
			problems = append(problems, fmt.Sprintf("cannot set %s: %v", p.Name, err))
			break // The next reading tries again, and keeps their order.
		}
	}
	m.complain(append(problems, reading.Faults...))

	m.guard.Level, m.guard.Temperature, m.guard.Spacing = s.level, s.temperature, min(confirmEvery, s.fast)
	verdict := m.guard.Judge(reading, time.Since(m.began))
	if verdict.Request != "" && !m.shuttingDown {
		m.config.Logf("%s; shutting down", verdict.Reason)
		err := m.config.Set("sys.powerctl", string(verdict.Request))
		if m.shuttingDown, verdict.Doubt = err == nil, err != nil; err != nil {
			m.config.Logf("cannot shut down: %v; trying again", err)
		}
	}
	switch {
	case verdict.Doubt:
		return m.guard.Spacing, m.guard.Spacing
	case reading.Battery != nil && !reading.GetChargerOnline():
		return s.fast, s.slow
	case reading.Battery != nil:
		return s.fast, s.fast
	case len(reading.Packs)+len(reading.Chargers)+len(problems)+len(found.Faults) > 0 || m.deaf.Load():
		return s.fast, 0
	}
	return 0, 0
}

func (m *Monitor) overrideWith(fake bool) *pb.Override {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !fake {
		return m.override
	}
	override := battery.Fake()
	proto.Merge(override, m.override)
	return override
}

// complain names the first problem that it has not named while it lasted.
func (m *Monitor) complain(problems []string) {
	m.complaints = slices.DeleteFunc(m.complaints, func(c string) bool { return !slices.Contains(problems, c) })
	i := slices.IndexFunc(problems, func(p string) bool { return !slices.Contains(m.complaints, p) })
	if i < 0 || !m.complainedAt.IsZero() && time.Since(m.complainedAt) < complainEvery {
		return
	}
	m.complaints, m.complainedAt = append(m.complaints, problems[i]), time.Now()
	m.config.Logf("%s", problems[i])
}

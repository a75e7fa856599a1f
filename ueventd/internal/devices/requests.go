package devices

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"github.com/initkit/initkit/internal/uevent"
	"github.com/initkit/initkit/internal/ueventrc"
	"github.com/initkit/initkit/ueventd/internal/naming"
	"github.com/initkit/initkit/ueventd/internal/sysfs"
)

const maxAddedRules = 1024

// How long coldboot waits while no module finishes loading. If firmware is missing,
// a driver probably waits for that, and only the rest of the boot can bring it.
const (
	stall            = 30 * time.Second
	stallForFirmware = 3 * time.Second
)

// Why a request fails.
var (
	ErrNoDevice = errors.New("no such device")
	ErrLimit    = errors.New("the limit is reached")
)

// Counts is what the manager has done.
type Counts struct {
	Events, Overflows uint64
	// Coldboot is how long that took, and 0 until it is done.
	Coldboot time.Duration
}

// Status returns the counts, and the firmware that the kernel is waiting for.
func (m *Manager) Status() (Counts, []string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.counts, m.firmware.Pending()
}

// List returns the devices in order, each with only the names that it holds.
func (m *Manager) List() (list []Device) {
	<-m.scanned
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, d := range m.state.within("") {
		held := *d
		held.Nodes = slices.DeleteFunc(slices.Clone(d.Nodes), func(node string) bool { return !m.dev.HasNode(node, d.Number) })
		held.Links = slices.DeleteFunc(slices.Clone(d.Links), func(l naming.Link) bool { return !m.dev.HasLink(l.Path, l.Target) })
		list = append(list, held)
	}
	return list
}

// AddRule puts a rule after all others, in place of one that was added for its pattern.
func (m *Manager) AddRule(rule ueventrc.DevRule) error {
	<-m.scanned
	m.mu.Lock()
	defer m.mu.Unlock()
	rules := slices.DeleteFunc(slices.Clone(m.state.rules), func(r ueventrc.DevRule) bool { return r.Pattern == rule.Pattern })
	if len(rules) >= maxAddedRules {
		return fmt.Errorf("%w: %d rules were added; put them in a ueventd.rc", ErrLimit, maxAddedRules)
	}
	m.state.setRules(append(rules, rule))
	for _, d := range m.state.within("") {
		if d.Match([]ueventrc.DevRule{rule}) != nil && m.sys.Holder(d.Number) == d.DevPath {
			m.apply(*d, true)
		}
	}
	return nil
}

// Trigger has the kernel announce the devices at and below a path, of one
// subsystem unless that is empty. It returns their number.
func (m *Manager) Trigger(ctx context.Context, action uevent.Action, subsystem, path string) (count int, err error) {
	<-m.scanned
	top, err := m.DevPath(path)
	if err != nil {
		return 0, err
	}
	m.Modules.Reread() // A partition may have been mounted since.
	entries, err := m.sys.List()
	if err != nil {
		return 0, err
	}
	var refusal error
	for _, e := range entries {
		if !sysfs.Within(e.DevPath, top) || subsystem != "" && subsystem != e.Subsystem {
			continue
		}
		// One driver that refuses, or a device that has just gone, does not stop the rest.
		if err := m.sys.Announce(e.DevPath, action); err == nil {
			count++
		} else if !errors.Is(err, fs.ErrNotExist) {
			m.Log.Report(err)
			refusal = err
		}
		// After each, so that the socket cannot overflow.
		if err := errors.Join(m.drain(), ctx.Err()); err != nil {
			return count, err
		}
	}
	switch {
	case count > 0:
		return count, nil
	case refusal != nil:
		return 0, refusal
	}
	return 0, fmt.Errorf("%w: none under /sys%s is of the subsystem %q", ErrNoDevice, top, subsystem)
}

// Settle returns once no event is queued and no module is being loaded.
func (m *Manager) Settle(ctx context.Context) error {
	for {
		busy, err := m.unsettled()
		if busy == nil {
			return err
		}
		select {
		case <-busy:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// unsettled handles the queued events, and returns nil if that is all that there
// is to do. Otherwise the channel is closed when it is worth asking again.
func (m *Manager) unsettled() (<-chan struct{}, error) {
	<-m.scanned
	for {
		// A module sends events as it loads, and events ask for modules. Both are
		// at rest if no module was loading, and then no event was left.
		before, _ := m.Status()
		busy := m.Modules.Busy()
		if err := m.drain(); err != nil {
			return nil, err
		}
		if after, _ := m.Status(); busy != nil || after == before {
			return busy, nil
		}
	}
}

// Coldboot is Settle for the boot, which a driver that hangs must not stop.
func (m *Manager) Coldboot(ctx context.Context) error {
	start := time.Now()
	for stalled := time.Duration(0); ; {
		busy, err := m.unsettled()
		if err != nil {
			return err
		}
		if busy == nil {
			break
		}
		if stalled >= stall || stalled >= stallForFirmware && m.firmware.Pending() != nil {
			m.Log.Printf("a module has been loading for %v; the boot goes on meanwhile", stalled)
			break
		}
		select {
		case <-busy:
			stalled = 0
		case <-time.After(stallForFirmware):
			stalled += stallForFirmware
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.counts.Coldboot = max(time.Since(start), 1)
	return nil
}

// DevPath returns the device that a node, a link, a devpath or any path under /sys stands for.
func (m *Manager) DevPath(path string) (string, error) {
	for _, d := range m.List() {
		if d.DevPath == path || slices.Contains(d.Nodes, path) || slices.ContainsFunc(d.Links, func(link naming.Link) bool { return link.Path == path }) {
			return d.DevPath, nil
		}
	}
	devPath, err := m.sys.Resolve(path)
	if err != nil {
		return "", fmt.Errorf("%w: %.200q is no node, link, devpath or path under /sys", ErrNoDevice, path)
	}
	return devPath, nil
}

// Package devices keeps /dev in step with the kernel.
//
// An event and a scan of sysfs lead to the same code, and handling one twice does
// no harm. So the first start, a restart and an overflow are all one thing: a scan.
package devices

import (
	"context"
	"errors"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/uevent"
	"github.com/initkit/initkit/internal/ueventrc"
	"github.com/initkit/initkit/ueventd/internal/devfs"
	"github.com/initkit/initkit/ueventd/internal/firmware"
	"github.com/initkit/initkit/ueventd/internal/modules"
	"github.com/initkit/initkit/ueventd/internal/naming"
	"github.com/initkit/initkit/ueventd/internal/sysfs"
)

// Source is the kernel's events, as a [uevent.Listener] gives them.
type Source interface {
	Wait() error
	TryReceive() (uevent.Event, bool, error)
}

// System is what a manager works with.
type System struct {
	Root     string
	Config   *ueventrc.Config
	Property expand.Lookup
	Log      *console.Log
	Modules  *modules.Loader
	// Source is nil where the devices are not ours to manage, and Inactive says why.
	Source   Source
	Inactive error
}

// Manager handles events one at a time. It is safe for concurrent use.
type Manager struct {
	System
	// life is the daemon's: a call that handles events starts work that outlasts it.
	life     context.Context
	sys      sysfs.Dir
	dev      *devfs.Dir
	devtmpfs bool
	firmware *firmware.Server
	scanned  chan struct{} // Closed after the first scan.

	mu       sync.Mutex
	namer    naming.Namer
	state    *state
	watchers map[*Watcher]bool
	counts   Counts
	stuck    map[sysfs.Instance]bool // The disks that did not answer.
}

// Open takes over the state that a predecessor left.
func Open(ctx context.Context, system System) (*Manager, error) {
	dev, err := devfs.Open(filepath.Join(system.Root, "dev"))
	if err != nil {
		return nil, err
	}
	m := &Manager{
		System: system, life: ctx, sys: sysfs.Dir(filepath.Join(system.Root, "sys")), dev: dev, devtmpfs: onDevtmpfs(system.Root),
		firmware: firmware.New(system.Root, system.Config, system.Log), scanned: make(chan struct{}),
		state: openState(system.Root, system.Log), watchers: map[*Watcher]bool{}, stuck: map[sysfs.Instance]bool{},
	}
	bootID, _ := os.ReadFile(filepath.Join(system.Root, "proc/sys/kernel/random/boot_id"))
	m.namer = naming.Namer{Config: m.Config, Sys: m.sys, Boot: naming.ReadBoot(m.Property, strings.TrimSpace(string(bootID))), PartUUID: m.readPartUUID}
	return m, nil
}

func onDevtmpfs(root string) (is bool) {
	mounts, _ := os.ReadFile(filepath.Join(root, "proc/self/mounts"))
	for _, m := range proc.ParseMounts(string(mounts)) {
		if m.Target == "/dev" {
			is = m.Type == "devtmpfs"
		}
	}
	return is
}

// Close releases the files, and leaves /dev and the state as they are.
func (m *Manager) Close() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	return errors.Join(m.state.close(), m.dev.Close())
}

// Run handles the devices that are present, and then events until the source fails.
func (m *Manager) Run() error {
	if m.Source == nil {
		close(m.scanned)
		return nil
	}
	m.mu.Lock()
	m.scan()
	m.mu.Unlock()
	close(m.scanned)
	for {
		if err := m.drain(); err != nil {
			return err
		}
		if err := m.Source.Wait(); err != nil {
			return err
		}
	}
}

// drain handles events until none is queued. Each is received and handled under
// one lock, so whoever finds the queue empty knows that none is half done.
func (m *Manager) drain() error {
	for more := m.Source != nil; more; {
		var err error
		if more, err = m.step(); err != nil {
			return err
		}
	}
	return nil
}

func (m *Manager) step() (more bool, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	e, ok, err := m.Source.TryReceive()
	if errors.Is(err, uevent.ErrOverflow) {
		m.counts.Overflows++
		m.Log.Printf("%v; reading sysfs again", err)
		m.scan()
		return true, nil
	}
	if ok {
		m.counts.Events++
		m.handle(e)
	}
	return ok, err
}

func (m *Manager) handle(e uevent.Event) {
	if path.Clean(e.DevPath) != e.DevPath {
		m.Log.Printf("ignoring an event for %q, which is not a plain path", e.DevPath)
		return
	}
	before := m.state.devices[e.DevPath]
	switch e.Action {
	case uevent.Add:
		if m.namer.FindBootDevice(e) {
			m.scan()
		}
		m.add(e, true)
	case uevent.Change:
		if e.Subsystem == "block" && before != nil { // Device-mapper names a device only now.
			m.add(e, false)
		}
	case uevent.Remove:
		m.remove(e.DevPath)
	case uevent.Move: // The devices below move too, and get no events.
		if m.state.within(e.Get("DEVPATH_OLD")) != nil {
			m.scan()
		}
	case uevent.Bind, uevent.Unbind:
		if len(m.Config.Drivers) > 0 {
			for _, d := range m.state.within(e.DevPath) {
				m.add(m.sys.Describe(sysfs.Entry{DevPath: d.DevPath, Subsystem: d.Subsystem}), false)
			}
		}
	case uevent.Online, uevent.Offline:
	}
	m.serve(e)
	if after := m.state.devices[e.DevPath]; after != nil {
		before = after
	}
	m.publish(e, before, false)
}

// serve does all that a device needs but its nodes and links.
func (m *Manager) serve(e uevent.Event) {
	if e.Action == uevent.Remove || e.Action == uevent.Unbind || e.Action == uevent.Offline {
		return
	}
	m.permitAttributes(e)
	m.firmware.Handle(m.life, e)
	if alias := strings.TrimSpace(e.Get("MODALIAS")); alias != "" && m.Config.Modalias && e.Action != uevent.Bind {
		m.Modules.Request(alias)
	}
}

// scan does what the events would have done that were never received.
func (m *Manager) scan() {
	// Removals come first, since a new device may have the number or a name of an old one.
	for _, d := range m.state.within("") {
		if m.sys.Instance(d.DevPath) != d.Instance || m.sys.Holder(d.Number) != d.DevPath {
			m.remove(d.DevPath)
			m.publish(uevent.New(uevent.Remove, d.DevPath, d.Subsystem), d, true)
		}
	}
	entries, err := m.sys.List()
	if err != nil {
		m.Log.Printf("cannot list the devices: %v; only those that the kernel announces from now on are handled", err)
	}
	events := make([]uevent.Event, len(entries))
	for i, entry := range entries {
		events[i] = m.sys.Describe(entry)
		m.namer.FindBootDevice(events[i])
	}
	for _, e := range events {
		known := m.state.devices[e.DevPath] != nil
		m.add(e, false)
		m.serve(e)
		if d := m.state.devices[e.DevPath]; d != nil && !known {
			m.publish(e, d, true)
		}
	}
}

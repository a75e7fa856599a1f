// Package control is lmkd as its two protocols see it: the registry, the
// history, and the settings, which it hands on to whatever does the killing.
package control

import (
	"context"
	"os"
	"path/filepath"
	"sync"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/lmkd/internal/faults"
	"github.com/initkit/initkit/lmkd/internal/history"
	"github.com/initkit/initkit/lmkd/internal/monitor"
	"github.com/initkit/initkit/lmkd/internal/policy"
	"github.com/initkit/initkit/lmkd/internal/procfs"
	"github.com/initkit/initkit/lmkd/internal/registry"
)

// BootCompleted is the property that ends a delay of the monitor.
const BootCompleted = "sys.boot_completed"

// Device is lmkd's surroundings.
type Device struct {
	// Root holds proc and sys.
	Root     string
	StateDir string
	Property func(name string) string
	// Publish sets a property.
	Publish func(name, value string)
	Logf    console.Logf
}

// Mode says what does the killing.
type Mode int

// The modes.
const (
	Watching Mode = iota
	KernelDriver
	Delayed
)

// Control is safe for concurrent use.
type Control struct {
	Registry *registry.Registry
	History  *history.History
	Monitor  *monitor.Monitor
	// BadPackets are the socket's, and Faults are those of files and signals.
	BadPackets, Faults faults.Counter

	device Device

	mu     sync.Mutex
	proc   *procfs.FS
	total  procfs.KB
	config policy.Config
	mode   Mode
}

// Open takes over the saved state, and reads the settings. Nothing is watched
// until the monitor runs.
func Open(device Device) (*Control, error) {
	c := &Control{device: device, BadPackets: faults.Counter{Logf: device.Logf}, Faults: faults.Counter{Logf: device.Logf}}
	root := filepath.Join(device.Root, "proc")
	var err error
	if c.proc, err = procfs.Open(root); err != nil {
		return nil, err
	}
	memory, err := c.proc.Memory()
	if err != nil {
		return nil, err
	}
	c.total = memory.Total
	_ = os.MkdirAll(device.StateDir, 0o700) // The two that need it report its absence.
	if c.Registry, err = registry.Open(root, filepath.Join(device.StateDir, "registry"), c.Faults.Add); err != nil {
		return nil, err
	}
	c.History = history.Open(filepath.Join(device.StateDir, "kills"), c.lives, c.Faults.Add)
	if c.Monitor, err = monitor.New(root, c.Registry, c.History, c.Faults.Add); err != nil {
		return nil, err
	}
	c.Reload()
	return c, nil
}

func (c *Control) lives(id procfs.ID) bool {
	p, err := c.proc.Process(id.PID)
	return err == nil && p.ID == id && !p.Spent
}

// Reload reads the properties again. It logs and returns what is wrong with them.
func (c *Control) Reload() []error {
	c.mu.Lock()
	defer c.mu.Unlock()
	config, problems := policy.Load(c.device.Property, c.total)
	for _, problem := range problems {
		c.device.Logf.Report(problem)
	}
	switch c.config = config; {
	case c.hasDriver():
		c.mode = KernelDriver
	case config.DelayUntilBoot && !c.Booted():
		c.mode = Delayed
	default:
		c.mode = Watching
	}
	c.configure()
	return problems
}

func (c *Control) configure() {
	c.config.Levels = c.Registry.Notes().Levels
	c.Monitor.Configure(c.config, c.mode == Watching)
}

// Settings returns the settings in force.
func (c *Control) Settings() (policy.Config, Mode) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.config, c.mode
}

// Memory reads the present state of memory.
func (c *Control) Memory() (procfs.Memory, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.proc.Memory()
}

// Booted reports whether the boot has completed.
func (c *Control) Booted() bool { return c.device.Property(BootCompleted) == "1" }

// Register registers a process, and has the monitor take note.
func (c *Control) Register(client registry.Client, request registry.Request) error {
	defer c.Monitor.Wake()
	return c.Registry.Register(client, request)
}

// LogKills logs each kill after the given one, until ctx ends.
func (c *Control) LogKills(ctx context.Context, after history.Sequence) {
	_ = c.History.Follow(ctx, after, func(k *history.Kill) error { // It fails only when ctx ends.
		verb, v := "Kill", &k.Victim
		if k.DryRun {
			verb = "Would kill"
		}
		c.device.Logf("%s '%s' (%d), uid %d, oom_score_adj %d to free %dkB rss, %dkB swap; reason: %v",
			verb, v.Name.Bytes(), v.PID, v.UID, v.Score, v.RSS, v.Swap, k.Verdict.Reason)
		return nil
	})
}

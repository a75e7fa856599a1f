// Package watchdogd is the daemon that feeds the hardware watchdog while the
// system is alive.
package watchdogd

import (
	"context"
	"embed"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/container"
	"github.com/initkit/initkit/internal/daemon"
	"github.com/initkit/initkit/internal/deadlock"
	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/sockets"
	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
	"github.com/initkit/initkit/proto/sysprop"
	"github.com/initkit/initkit/watchdogd/internal/api"
	"github.com/initkit/initkit/watchdogd/internal/device"
	"github.com/initkit/initkit/watchdogd/internal/feeder"
	"github.com/initkit/initkit/watchdogd/internal/lastboot"
	"github.com/initkit/initkit/watchdogd/internal/policy"
	"github.com/initkit/initkit/watchdogd/internal/supervisor"
)

// Files holds what the daemon adds to a device, in the folder rootfs.
//
//go:embed rootfs
var Files embed.FS

const (
	name = "watchdogd"
	node = "/dev/watchdog"

	usage = `usage: watchdogd [INTERVAL [MARGIN]]

Feeds /dev/watchdog every INTERVAL seconds while the system is alive. The machine
resets if a feeding is MARGIN seconds late. Both are 10 by default.
`
)

// Main runs watchdogd until SIGTERM or SIGINT, and returns its exit status. It
// leaves the watchdog armed.
func Main(args []string) int {
	if daemon.WantsHelp(args) {
		fmt.Print(usage)
		return 0
	}
	timing, err := policy.ParseTiming(args)
	// A typo in an rc file or a property is no reason to leave a device unguarded.
	if _, isService := os.LookupEnv(sockets.EnvName(sockets.API(name).Name)); err != nil && isService {
		fmt.Fprintf(os.Stderr, "%s: %v; using the defaults\n", name, err)
		timing, err = policy.ParseTiming(nil)
	}
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n%s", name, err, usage)
		return 2
	}
	return daemon.Run(name, func(ctx context.Context, log *console.Log) error { return run(ctx, timing, log) })
}

func run(ctx context.Context, timing policy.Timing, log *console.Log) error {
	// The socket comes first, since holding it shows that no other watchdogd runs.
	listener, err := gate.Listen(layout.SocketDir, sockets.API(name))
	if err != nil {
		return err
	}
	area, err := sysprop.Open(sysprop.Dir)
	if err != nil {
		return fmt.Errorf("%w; watchdogd runs only on a device that supervisord has booted", err)
	}
	if timing.Shutdown, err = policy.ShutdownTimeout(area.Get); err != nil {
		log.Printf("%v; using %v", err, timing.Shutdown)
	}
	supervisord, err := supervisor.Dial(supervisorv1.Socket, proc.Awake)
	if err != nil {
		return err
	}
	defer supervisord.Close()

	stateDir := filepath.Join(layout.StateDir, name)
	notebook := lastboot.New()
	f := feeder.New(feeder.Config{
		Timing:    timing,
		StatePath: filepath.Join(stateDir, "state"),
		Now:       proc.Awake, // It stands still in suspend, when no client can keep a deadline.
		Logf:      log.Printf,
		Await:     func(ctx context.Context) error { return device.Await(ctx, node) },
		Open:      func() (feeder.Driver, error) { return open(area) },
		Ask:       supervisord.Ask,
		Note:      notebook.Note,
	})

	guard := deadlock.NewGuard(func() { f.Status() })

	// These two outlast the feeder, whose last act may change the note.
	var rest sync.WaitGroup
	defer rest.Wait()
	restCtx, stopRest := context.WithCancel(context.Background())
	defer stopRest()
	rest.Go(func() { notebook.Run(restCtx, area, filepath.Join(stateDir, "lastboot"), log.Printf) })
	rest.Go(func() {
		if err := api.Serve(restCtx, gate.API(guard.Watch(listener)), f, notebook, supervisord); err != nil {
			log.Printf("%v; feeding goes on", err)
		}
	})
	f.Run(ctx)
	return nil
}

// open leaves a container's host alone. Its watchdog would reset it once the container had stopped.
func open(area *sysprop.Reader) (feeder.Driver, error) {
	info, err := os.Stat(node)
	if err != nil {
		return nil, err
	}
	if err := container.Check(container.Watchdog, area.Get); err != nil && info.Mode()&os.ModeDevice != 0 {
		return nil, fmt.Errorf("%s %w: %w", node, feeder.ErrNotOurs, err)
	}
	return device.Open(node)
}

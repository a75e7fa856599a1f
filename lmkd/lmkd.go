// Package lmkd is the low-memory killer: it ends the least important process
// before the kernel has to choose one.
package lmkd

import (
	"context"
	"embed"
	"errors"
	"io/fs"
	"path/filepath"
	"runtime/debug"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/daemon"
	"github.com/initkit/initkit/internal/deadlock"
	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/sockets"
	"github.com/initkit/initkit/lmkd/internal/api"
	"github.com/initkit/initkit/lmkd/internal/control"
	"github.com/initkit/initkit/lmkd/internal/monitor"
	"github.com/initkit/initkit/lmkd/internal/socket"
	"github.com/initkit/initkit/proto/sysprop"
)

// Files holds what the daemon adds to a device, in the folder rootfs.
//
//go:embed rootfs
var Files embed.FS

const (
	name  = "lmkd"
	usage = `usage: lmkd [--reinit]

Kills the least important process when memory runs short. Its settings are the
ro.lmk.* properties; --reinit makes the running lmkd read them again.
`
	// patience is how long another daemon may take to answer.
	patience = 10 * time.Second
)

// Main runs lmkd until SIGTERM or SIGINT, and returns its exit status.
func Main(args []string) int {
	if len(args) == 1 && args[0] == "--reinit" {
		return daemon.Run(name, reinit)
	}
	return daemon.WithoutArguments(name, usage, args, run)
}

func run(ctx context.Context, log *console.Log) error {
	// The sockets come first, since holding them shows that no other lmkd runs.
	apiListener, err := gate.Listen(layout.SocketDir, sockets.API(name))
	if err != nil {
		return err
	}
	listener, err := socket.Listen(layout.SocketDir)
	if err != nil {
		return err
	}
	device := control.Device{
		Root: "/", StateDir: filepath.Join(layout.StateDir, name), Logf: log.Printf,
		Property: func(string) string { return "" }, Publish: func(string, string) {},
	}
	area, err := sysprop.Open(sysprop.Dir)
	if err == nil {
		device.Property, device.Publish = area.Get, func(name, value string) { publish(ctx, log, name, value) }
	} else if !errors.Is(err, fs.ErrNotExist) { // Without propd, the defaults apply.
		return err
	}
	lmkd, err := control.Open(device)
	if err != nil {
		return err
	}
	debug.FreeOSMemory() // This also brings in the collector's own pages.
	locked := monitor.Protect()

	guard := deadlock.NewGuard(func() {
		lmkd.Settings()
		lmkd.Registry.Notes()
		lmkd.Monitor.Status()
	})
	group, ctx := errgroup.WithContext(ctx)
	go lmkd.LogKills(ctx, lmkd.History.Last())
	group.Go(func() error { return lmkd.Monitor.Run(ctx) })
	group.Go(func() error { return socket.Serve(ctx, guard.Watch(listener), lmkd) })
	// The quota is small, since what a connection takes is locked in memory.
	group.Go(func() error { return api.Serve(ctx, gate.Limit(guard.Watch(apiListener), 16, 64), lmkd, locked) })
	device.Publish("sys.lmk.reportkills", "1")
	if _, mode := lmkd.Settings(); mode == control.Delayed {
		if _, err := area.Wait(ctx, control.BootCompleted, func(string) bool { return lmkd.Booted() }); err == nil {
			lmkd.Reload()
		}
	}
	return group.Wait()
}

func publish(ctx context.Context, log *console.Log, name, value string) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err := sysprop.Set(ctx, name, value); err != nil {
		log.Printf("cannot set %s: %v", name, err)
	}
}

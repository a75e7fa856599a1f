// Package ueventd is the daemon that gives devices their nodes, their firmware
// and their drivers, and the tool modprobe.
package ueventd

import (
	"cmp"
	"context"
	"embed"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/container"
	"github.com/initkit/initkit/internal/daemon"
	"github.com/initkit/initkit/internal/deadlock"
	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/kmod"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/sockets"
	"github.com/initkit/initkit/internal/uevent"
	"github.com/initkit/initkit/internal/ueventrc"
	"github.com/initkit/initkit/proto/sysprop"
	"github.com/initkit/initkit/ueventd/internal/api"
	"github.com/initkit/initkit/ueventd/internal/devices"
	"github.com/initkit/initkit/ueventd/internal/modules"
	"github.com/initkit/initkit/ueventd/internal/sysfs"
)

// Files holds what the daemon adds to a device, in the folder rootfs.
//
//go:embed rootfs
var Files embed.FS

const name = "ueventd"

const usage = `usage: ueventd

Keeps /dev in step with the kernel, and loads firmware and modules, as ueventd.rc
says. It takes no arguments; supervisord starts it.
`

// defaultBuffer is what Android had before a file could give the size.
const defaultBuffer = 2 << 20

// Main runs ueventd until SIGTERM or SIGINT, and returns its exit status.
func Main(args []string) int {
	return daemon.WithoutArguments(name, usage, args, run)
}

func run(ctx context.Context, log *console.Log) error {
	// Without this, a start by mistake would rearrange a build machine's /dev.
	area, err := sysprop.Open(sysprop.Dir)
	if err != nil {
		return fmt.Errorf("%w; ueventd runs only on a device that has propd", err)
	}
	// Holding the socket shows that no other ueventd runs.
	listener, err := gate.Listen(layout.SocketDir, sockets.API(name))
	if err != nil {
		return err
	}
	config := ueventrc.Load(devicefs.Host, rc.Environment{Property: area.Get, IDs: ids.Load(devicefs.Host)})
	for _, d := range config.Diagnostics {
		log.Printf("%v", d)
	}
	system := devices.System{Root: "/", Config: config, Property: area.Get, Log: log, Modules: modules.New(openTables(log), log)}
	system.Inactive = whyInactive(area)
	if system.Inactive == nil {
		if events, err := uevent.Listen(cmp.Or(config.BufferSize, defaultBuffer)); err == nil {
			system.Source = events
		} else {
			system.Inactive = err
			log.Printf("%v; no devices are managed", err)
		}
	}
	manager, err := devices.Open(ctx, system)
	if err != nil {
		return err
	}
	b := boot{area, manager}
	b.begin()

	guard := deadlock.NewGuard(func() { manager.Status() })
	group, running := errgroup.WithContext(ctx)
	group.Go(manager.Run)
	// A user who took every descriptor would stop the making of nodes.
	group.Go(func() error { return api.Serve(ctx, gate.Limit(guard.Watch(listener), 32, 256), manager) })
	group.Go(func() error { return b.finish(ctx) })
	go system.Modules.Run(ctx)
	// The group is not waited for, since a driver may hold the manager up for ever.
	if <-running.Done(); ctx.Err() != nil {
		return nil
	}
	return context.Cause(running)
}

// whyInactive returns nil if the devices are this system's to manage.
func whyInactive(area *sysprop.Reader) error {
	if err := sysfs.Dir("/sys").Usable(); err != nil {
		return err
	}
	if err := container.Check(container.Devices, area.Get); err != nil {
		return fmt.Errorf("/sys: %w", err)
	}
	return nil
}

// openTables reads the modules' tables anew each time, so that a partition that is
// mounted later counts. It reports a problem only when it is new.
func openTables(log *console.Log) func() modules.Load {
	var known []string
	return func() modules.Load {
		tables := kmod.ReadDevice("/")
		var problems []string
		for _, problem := range tables.Problems {
			if problems = append(problems, problem.Error()); !slices.Contains(known, problem.Error()) {
				log.Printf("%v", problem)
			}
		}
		known = problems
		return func(ctx context.Context, request string) ([]kmod.Name, error) { return tables.Load(ctx, request) }
	}
}

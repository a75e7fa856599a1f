// Package propd is the property daemon: the only writer of the property area.
package propd

import (
	"context"
	"net"

	"golang.org/x/sync/errgroup"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/daemon"
	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/pulse"
	"github.com/initkit/initkit/internal/sockets"
	"github.com/initkit/initkit/propd/internal/api"
	"github.com/initkit/initkit/propd/internal/setsocket"
	"github.com/initkit/initkit/propd/internal/sources"
	"github.com/initkit/initkit/propd/internal/store"
)

const name = "propd"

const usage = `usage: propd

Serves the system properties. It takes no arguments; init starts it.
`

// Main runs propd until SIGTERM or SIGINT, and returns its exit status.
func Main(args []string) int {
	return daemon.WithoutArguments(name, usage, args, func(ctx context.Context, log *console.Log) error {
		log.Share(console.Shared)
		return run(ctx, sources.Device{FS: devicefs.Host, Root: "/", Report: log.Report})
	})
}

func run(ctx context.Context, device sources.Device) error {
	// The sockets come first, since holding them shows that no other propd runs.
	apiListener, err := gate.Listen(layout.SocketDir, sockets.API(name))
	if err != nil {
		return err
	}
	public, err := gate.Listen(layout.SocketDir, sockets.PropertyService())
	if err != nil {
		return err
	}
	setListeners := []net.Listener{public}
	// This fails where only one gid is mapped. Clients then use the public socket.
	if forSystem, err := gate.Listen(layout.SocketDir, sockets.PropertyServiceForSystem()); err == nil {
		setListeners = append(setListeners, forSystem)
	}

	alive, err := pulse.Open(name)
	if err != nil {
		return err
	}
	properties, err := store.Open(device)
	if err != nil {
		return err
	}
	properties.ProveAlive(alive)

	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		return api.Serve(ctx, gate.API(apiListener), properties)
	})
	for _, listener := range setListeners {
		gated := gate.Limit(listener, 256, 1024)
		group.Go(func() error { return setsocket.Serve(ctx, gated, properties, device.Report) })
	}
	return group.Wait()
}

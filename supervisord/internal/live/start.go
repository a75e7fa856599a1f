package live

import (
	"context"
	"fmt"
	"os"
	"strconv"

	"google.golang.org/grpc"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/initlink"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/logrelay"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/pulse"
	"github.com/initkit/initkit/internal/rc"
	propertyv1 "github.com/initkit/initkit/proto/property/v1"
	"github.com/initkit/initkit/proto/sysprop"
	"github.com/initkit/initkit/supervisord/internal/capture"
	"github.com/initkit/initkit/supervisord/internal/cgroup"
	"github.com/initkit/initkit/supervisord/internal/core"
	"github.com/initkit/initkit/supervisord/internal/held"
	"github.com/initkit/initkit/supervisord/internal/lmkclient"
	"github.com/initkit/initkit/supervisord/internal/poller"
	"github.com/initkit/initkit/supervisord/internal/spawn"
	"github.com/initkit/initkit/supervisord/internal/system"
)

// Start boots the device, or takes over from a supervisord that died. The link
// to PID 1 may be nil.
func Start(ctx context.Context, log *console.Log, init *initlink.Link) (*Loop, error) {
	l := &Loop{
		log: log, init: init,
		inbox: make(chan func(), turnSize), changed: make(chan struct{}),
		calls: map[uint64]chan<- *core.Refusal{}, adopted: map[proc.PID]adoptee{}, hearings: map[rc.ServiceName]*hearing{},
		stopped:  map[core.Process]bool{},
		killable: killable{byService: map[rc.ServiceName]lmkclient.Process{}},
		// Above the numbers of all predecessors, whose answers may still be due.
		lastCall: uint64(proc.Now()),
	}
	dir := stateDir
	err := os.MkdirAll(dir, 0o700)
	if err != nil {
		return nil, err
	}
	if l.pulse, err = pulse.Open("supervisord"); err != nil {
		return nil, err
	}
	if l.poller, err = poller.New(); err != nil {
		return nil, err
	}
	l.launcher = new(system.Launcher)
	// Started by hand, it is in a cgroup that some other manager owns.
	if init != nil {
		l.launcher.Cgroups = cgroup.Open()
	}
	if l.launcher.Held, err = held.Open(); err != nil {
		return nil, err
	}
	if l.propd, err = propertyv1.Dial(propertyv1.Socket, grpc.WithDefaultCallOptions(grpc.WaitForReady(true))); err != nil {
		return nil, err
	}
	// To boot again would start a second copy of each service.
	if l.store, err = openStore(dir, log); err != nil {
		return nil, fmt.Errorf("%w; the services are left as they are", err)
	}
	if l.slot, err = spawn.OpenSlot(slotPath(dir)); err != nil {
		return nil, err
	}
	// propd answers once it has loaded the properties that the rc files depend on.
	if l.resumed = l.store.resuming(); !l.resumed {
		if _, err := l.Sequence(ctx); err != nil {
			return nil, fmt.Errorf("wait for propd: %w", err)
		}
	}
	area, err := sysprop.Open(sysprop.Dir)
	if err != nil {
		return nil, err
	}
	l.launcher.Property = area.Get
	l.env = rc.Environment{Property: area.Get, IDs: ids.Load(devicefs.Host)}
	if init != nil { // Without PID 1 to hold it, a pipe would break when supervisord dies.
		l.output, err = capture.Start(capture.Config{
			Dir: dir, Messages: console.Shared, Socket: logrelay.Socket, SocketDir: layout.SocketDir, Held: l.launcher.Held, Log: log, Forked: l.slot.Forked,
			Console: os.Stdout, Mirror: func() bool { return area.Bool("ro.logd.console", false) },
		})
		if err != nil {
			return nil, fmt.Errorf("collect the services' output: %w", err)
		}
	}
	l.configs = &configs{dir: dir, turn: make(chan struct{}, 1)}
	if l.machine, err = l.store.load(l.configs, l.env); err != nil {
		return nil, err
	}
	if l.runner, err = system.NewRunner(dir, area.Get, l.notice); err != nil {
		return nil, err
	}
	if born, err := proc.Born(1); err == nil && init != nil && !l.resumed {
		l.machine.Publish("ro.boottime.init", strconv.FormatInt(int64(born), 10))
	}
	l.publisher = newPublisher(l, l.machine.Status().Began)
	return l, nil
}

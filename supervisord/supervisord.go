// Package supervisord is the daemon that runs the rc language and the services.
package supervisord

import (
	"context"
	"errors"
	"math"
	"os"
	"os/signal"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/daemon"
	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/initlink"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/shortage"
	"github.com/initkit/initkit/internal/sockets"
	"github.com/initkit/initkit/supervisord/internal/api"
	"github.com/initkit/initkit/supervisord/internal/core"
	"github.com/initkit/initkit/supervisord/internal/live"
	"github.com/initkit/initkit/supervisord/internal/spawn"
)

const name = "supervisord"

// Main runs supervisord, and returns its exit status.
func Main(args []string) int {
	if len(args) > 0 {
		return answer(args)
	}
	return daemon.Host(name, shortage.Ample, run)
}

func run(log *console.Log) error {
	log.Share(console.Shared)
	// No service gets what was left open by whatever started this. Old kernels lack the call.
	_ = unix.CloseRange(3, math.MaxInt32, unix.CLOSE_RANGE_CLOEXEC)
	go spawn.GrowTable()
	if err := os.Chdir("/"); err != nil {
		return err
	}
	listener, err := gate.Listen(layout.SocketDir, sockets.API(name))
	if err != nil {
		return err
	}
	var link *initlink.Link
	if file, err := sockets.Inherited(initlink.Variable); err != nil {
		return err
	} else if file != nil {
		link = new(initlink.From(file))
	}

	ctx, fail := context.WithCancelCause(context.Background())
	defer fail(nil)
	loop, err := live.Start(ctx, log, link)
	if err != nil {
		return err
	}
	go func() { fail(api.Serve(ctx, gate.API(listener), loop)) }()
	// Under PID 1 these signals just end the process, and the next one carries on.
	if link == nil {
		go shutDownOnSignal(ctx, loop)
	}
	loop.Run(ctx)
	if err := context.Cause(ctx); !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}

func shutDownOnSignal(ctx context.Context, loop *live.Loop) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, unix.SIGTERM, unix.SIGINT)
	<-signals
	_, _ = loop.Do(ctx, func(m *core.Machine) { m.Shut("shutdown,signal", "a signal to supervisord") }) // It fails only if the loop is ending.
}

// Helpers returns the programs that supervisord runs by executing its own binary under another name.
func Helpers() map[string]func(args []string) int {
	return map[string]func([]string) int{spawn.ReaperName: spawn.Reaper, spawn.StopperName: spawn.Stopper}
}

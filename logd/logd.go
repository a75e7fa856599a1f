// Package logd is the log daemon. It keeps the services' output, syslog, the kernel's
// log and Android's own entries in bounded buffers, and serves their readers.
package logd

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"syscall"

	"golang.org/x/sync/errgroup"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/grpcserve"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/logrelay"
	"github.com/initkit/initkit/internal/sockets"
	"github.com/initkit/initkit/logd/internal/android"
	"github.com/initkit/initkit/logd/internal/api"
	"github.com/initkit/initkit/logd/internal/archive"
	"github.com/initkit/initkit/logd/internal/input"
	"github.com/initkit/initkit/logd/internal/reading"
	"github.com/initkit/initkit/logd/internal/settings"
	"github.com/initkit/initkit/logd/internal/store"
	"github.com/initkit/initkit/proto/sysprop"
)

// Files holds what the daemon adds to a device, in the folder rootfs.
//
//go:embed rootfs
var Files embed.FS

const name = "logd"

// The sockets, as the rc file has them too.
var (
	controlSocket = sockets.Spec{Name: "logd", Type: sockets.Stream, Mode: 0o666, Listen: true}
	readSocket    = sockets.Spec{Name: "logdr", Type: sockets.SeqPacket, Mode: 0o666, Listen: true}
	writeSocket   = sockets.Spec{Name: "logdw", Type: sockets.Datagram, Mode: 0o222, PassCred: true}
	syslogSocket  = sockets.Spec{Name: "syslog", Type: sockets.Datagram, Mode: 0o666, PassCred: true}
)

// Main runs logd until SIGTERM or SIGINT, and returns its exit status.
func Main(args []string) int {
	if len(args) > 0 {
		fmt.Fprintln(os.Stderr, "usage: logd\nIt takes no arguments; its rc file starts it, and logcat reads it.")
		return 2
	}
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM, syscall.SIGINT)
	defer stop()
	signal.Ignore(syscall.SIGPIPE) // A console that has gone is no reason to end.
	syscall.Umask(0)
	debug.SetGCPercent(50) // The heap is small, so collecting it often costs little.
	log := console.New(name, os.Stderr)
	defer log.Flush()
	d := daemon{report: func(err error) { log.Printf("%v", err) }}
	if err := d.run(ctx); err != nil {
		d.report(err)
		return 1
	}
	return 0
}

// daemon is logd on the device at root, which is empty but in tests.
type daemon struct {
	root     string
	report   func(error)
	settings settings.Settings
	log      *reading.Log
}

func (d *daemon) run(ctx context.Context) error {
	// The sockets come first, since holding them shows that no other logd runs.
	var listeners []gate.Listener
	for _, spec := range []sockets.Spec{sockets.API(name), readSocket, controlSocket} {
		listener, err := grpcserve.Listen(d.root+layout.SocketDir, spec)
		if err != nil {
			return err
		}
		listeners = append(listeners, gate.Listener{Listener: listener, Quota: &gate.Quota{PerUser: 32, Total: 256}})
	}
	if err := d.open(); err != nil {
		return err
	}

	// The end comes in order: the last entries are taken in, and then written out.
	group, serving := errgroup.WithContext(context.WithoutCancel(ctx))
	serving, stop := context.WithCancel(serving)
	defer stop()
	context.AfterFunc(ctx, func() {
		d.log.Sync(serving)
		stop()
	})
	for _, in := range d.log.Inputs {
		group.Go(func() error { return in.Run(serving) })
	}
	group.Go(func() error { return api.Serve(serving, listeners[0], d.log) })
	group.Go(func() error { return android.Serve(serving, listeners[1], android.Reader(d.log)) })
	group.Go(func() error {
		return android.Serve(serving, listeners[2], android.Control{Log: d.log, Reinit: d.resetSizes}.Handle)
	})
	group.Go(func() error { return d.followSettings(serving) })
	go func() {
		_ = sysprop.SetAt(serving, d.root+sysprop.Socket, "logd.ready", "true") // There may be no propd.
		debug.FreeOSMemory()                                                    // An idle daemon would keep the garbage of starting.
	}()
	return group.Wait()
}

func (d *daemon) open() error {
	d.settings.Area, _ = sysprop.Open(d.root + sysprop.Dir) // Without properties, the defaults hold.
	buffers, err := store.Open(filepath.Join(d.root, layout.StateDir, name), d.report)
	if err != nil {
		return err
	}
	d.log = &reading.Log{Store: buffers, Archive: d.root + archive.Dir, Readers: gate.Quota{PerUser: 32, Total: 256}}
	d.applySizes(bootSizes)
	for spec, parse := range map[sockets.Spec]input.Parser{writeSocket: input.Android(d.settings), syslogSocket: input.Syslog} {
		socket, err := input.Listen(d.root+layout.SocketDir, spec, parse, buffers, d.settings)
		if err != nil {
			return err
		}
		d.log.Inputs = append(d.log.Inputs, socket)
	}
	// A container may have been given its host's /dev/log, which stays.
	if err := os.Symlink("socket/"+syslogSocket.Name, d.root+"/dev/log"); err != nil && !errors.Is(err, os.ErrExist) {
		d.report(fmt.Errorf("%w; syslog messages will not arrive", err))
	}
	if d.settings.Bool("ro.logd.kernel", true) {
		if kernel, err := input.OpenKernel(d.root, buffers); err != nil {
			d.report(fmt.Errorf("%w; the kernel's log is left out", err))
		} else if kernel != nil {
			d.log.Inputs = append(d.log.Inputs, kernel)
		}
	}
	d.log.Inputs = append(d.log.Inputs, input.NewRelay(d.root+logrelay.Socket, buffers))
	return nil
}

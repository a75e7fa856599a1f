// Package logd is the log daemon. It keeps the services' output, syslog, the kernel's
// log and Android's own entries in bounded buffers, and serves their readers.
package logd

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/sync/errgroup"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/daemon"
	"github.com/initkit/initkit/internal/deadlock"
	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/logrelay"
	"github.com/initkit/initkit/internal/sockets"
	"github.com/initkit/initkit/logd/internal/android"
	"github.com/initkit/initkit/logd/internal/api"
	"github.com/initkit/initkit/logd/internal/archive"
	"github.com/initkit/initkit/logd/internal/entry"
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

const usage = "usage: logd\nIt takes no arguments; its rc file starts it, and logcat reads it.\n"

// The sockets, as the rc file has them too.
var (
	controlSocket = sockets.Spec{Name: "logd", Type: sockets.Stream, Mode: 0o666, Listen: true}
	readSocket    = sockets.Spec{Name: "logdr", Type: sockets.SeqPacket, Mode: 0o666, Listen: true}
)

// Main runs logd until SIGTERM or SIGINT, and returns its exit status.
func Main(args []string) int {
	return daemon.WithoutArguments(name, usage, args, func(ctx context.Context, log *console.Log) error {
		return (&server{report: log.Report}).run(ctx)
	})
}

// server is logd on the device at root, which is empty but in tests.
type server struct {
	root     string
	report   func(error)
	settings settings.Settings
	log      *reading.Log
}

func (s *server) run(ctx context.Context) error {
	// The sockets come first, since holding them shows that no other logd runs.
	guard := deadlock.NewGuard(func() { s.log.Size(entry.Main) })
	var listeners []gate.Listener
	for _, spec := range []sockets.Spec{sockets.API(name), readSocket, controlSocket} {
		listener, err := gate.Listen(s.root+layout.SocketDir, spec)
		if err != nil {
			return err
		}
		listeners = append(listeners, gate.Limit(guard.Watch(listener), 32, 256))
	}
	if err := s.open(); err != nil {
		return err
	}

	// The end comes in order: the last entries are taken in, and then written out.
	group, serving := errgroup.WithContext(context.WithoutCancel(ctx))
	serving, stop := context.WithCancel(serving)
	defer stop()
	context.AfterFunc(ctx, func() {
		s.log.Sync(serving)
		stop()
	})
	for _, in := range s.log.Inputs {
		group.Go(func() error { return in.Run(serving) })
	}
	group.Go(func() error { return api.Serve(serving, listeners[0], s.log) })
	group.Go(func() error { return android.Serve(serving, listeners[1], android.Reader(s.log)) })
	group.Go(func() error {
		return android.Serve(serving, listeners[2], android.Control{Log: s.log, Reinit: s.resetSizes}.Handle)
	})
	group.Go(func() error { return s.followSettings(serving) })
	go func() {
		_ = sysprop.SetAt(serving, s.root+sysprop.Socket, "logd.ready", "true") // There may be no propd.
	}()
	return group.Wait()
}

func (s *server) open() error {
	area, err := sysprop.Open(s.root + sysprop.Dir)
	if err != nil && !errors.Is(err, os.ErrNotExist) { // Without propd, the defaults apply.
		s.report(fmt.Errorf("%w; the default settings apply", err)) // The log is needed most on a damaged device.
	}
	s.settings.Area = area
	buffers, err := store.Open(filepath.Join(s.root, layout.StateDir, name), s.report)
	if err != nil {
		return err
	}
	s.log = &reading.Log{Store: buffers, Archive: s.root + archive.Dir, Readers: gate.Quota{PerUser: 32, Total: 256}}
	s.applySizes(bootSizes)
	datagrams := input.Datagrams{Store: buffers, Settings: s.settings, Parsers: map[string]input.Parser{
		logrelay.WriteSocket.Name: input.Android(s.settings), logrelay.SyslogSocket.Name: input.Syslog,
	}}
	for _, spec := range []sockets.Spec{logrelay.WriteSocket, logrelay.SyslogSocket} {
		if socket, err := datagrams.Listen(s.root+layout.SocketDir, spec); err != nil {
			return err
		} else if socket != nil {
			s.log.Inputs = append(s.log.Inputs, socket)
		}
	}
	// PID 1 has made this link, unless logd was started by hand.
	if err := os.Symlink(layout.SyslogSocket, s.root+layout.Syslog); err != nil && !errors.Is(err, os.ErrExist) {
		s.report(fmt.Errorf("%w; syslog messages will not arrive", err))
	}
	if s.settings.Bool("ro.logd.kernel", true) {
		if kernel, err := input.OpenKernel(s.root, buffers); err != nil {
			s.report(fmt.Errorf("%w; the kernel's log is left out", err))
		} else if kernel != nil {
			s.log.Inputs = append(s.log.Inputs, kernel)
		}
	}
	s.log.Inputs = append(s.log.Inputs, input.NewRelay(s.root+logrelay.Socket, datagrams))
	return nil
}

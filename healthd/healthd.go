// Package healthd is the daemon that watches the battery and the chargers.
package healthd

import (
	"context"
	"embed"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/initkit/initkit/healthd/internal/api"
	"github.com/initkit/initkit/healthd/internal/monitor"
	"github.com/initkit/initkit/healthd/internal/supply"
	"github.com/initkit/initkit/healthd/internal/wake"
	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/container"
	"github.com/initkit/initkit/internal/daemon"
	"github.com/initkit/initkit/internal/deadlock"
	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/sockets"
	"github.com/initkit/initkit/proto/sysprop"
)

// Files holds what the daemon adds to a device, in the folder rootfs.
//
//go:embed rootfs
var Files embed.FS

const (
	name      = "healthd"
	realSysfs = "/sys"
	// setTime bounds how long a propd that hangs holds up a reading.
	setTime = 5 * time.Second

	usage = `usage: healthd [--sysfs DIR]

Watches DIR/class/power_supply, and publishes the state of the battery and the
chargers. DIR is /sys by default.
`
)

// Main runs healthd until SIGTERM or SIGINT, and returns its exit status.
func Main(args []string) int {
	flags := flag.NewFlagSet(name, flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	sysfs := flags.String("sysfs", realSysfs, "")
	err := flags.Parse(args)
	if err == nil && flags.NArg() > 0 {
		err = fmt.Errorf("%q is not a flag", flags.Arg(0))
	}
	if errors.Is(err, flag.ErrHelp) {
		fmt.Print(usage)
		return 0
	} else if err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n%s", name, err, usage)
		return 2
	}
	return daemon.Run(name, func(ctx context.Context, log *console.Log) error { return run(ctx, filepath.Clean(*sysfs), log) })
}

func run(ctx context.Context, sysfs string, log *console.Log) error {
	// The socket comes first, since holding it shows that no other healthd runs.
	listener, err := gate.Listen(layout.SocketDir, sockets.API(name))
	if err != nil {
		return err
	}
	area, err := sysprop.Open(sysprop.Dir)
	if err != nil {
		return fmt.Errorf("%w; is propd running?", err)
	}
	m := monitor.New(monitor.Config{
		StatePath: filepath.Join(layout.StateDir, name, "override"),
		Scan:      (&supply.Scanner{Sysfs: sysfs}).Scan,
		Get:       area.Get,
		Set: func(name, value string) error {
			ctx, cancel := context.WithTimeout(context.Background(), setTime)
			defer cancel()
			return sysprop.Set(ctx, name, value)
		},
		Logf:    log.Printf,
		LogLine: func(line string) { kernelLog(line, area, log) },
	})
	if sysfs != realSysfs {
		if _, err := os.Stat(sysfs); err != nil {
			log.Printf("--sysfs: %v; waiting for it", err)
		}
		m.Deafen()
	}
	// Listening begins before the first reading, so that no change falls between them.
	wake.OnUevents(ctx, m.Poke, func(err error) {
		log.Printf("%v; going by the timers alone", err)
		m.Deafen()
	})
	timer, err := wake.NewTimer(area.Bool("ro.healthd.wake_alarm", false), m.Poke)
	if err != nil {
		log.Printf("%v; time in suspend will not count", err)
	}
	// Nothing waits for the monitor, which a driver may hold in a read.
	go m.Run(ctx, timer.Set)
	guard := deadlock.NewGuard(func() { m.Latest() })
	return api.Serve(ctx, gate.API(guard.Watch(listener)), m)
}

// kernelLog writes a warning, as Android does; or to the console where it cannot, or may not.
func kernelLog(line string, area *sysprop.Reader, fallback *console.Log) {
	if container.Check(container.KernelLog, area.Get) != nil {
		fallback.Print(console.Info, line)
		return
	}
	kmsg, err := os.OpenFile("/dev/kmsg", os.O_WRONLY|os.O_APPEND, 0)
	if err == nil {
		defer kmsg.Close()
		_, err = fmt.Fprintf(kmsg, "<4>%s: %s\n", name, line)
	}
	if err != nil {
		fallback.Print(console.Info, line)
	}
}

// Command multicall is every program of a device that links gRPC. As one binary,
// they share the pages of that code.
package main

import (
	"os"
	"os/signal"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/deploy/internal/applet"
	"github.com/initkit/initkit/deploy/internal/cli"
	"github.com/initkit/initkit/deploy/internal/guest"
	"github.com/initkit/initkit/deploy/internal/sandbox"
	"github.com/initkit/initkit/propd"
	"github.com/initkit/initkit/supervisord"
)

func main() {
	applet.Run(map[string]applet.Main{
		"initkit":        cli.Device,
		"propd":          daemon(propd.Main),
		"supervisord":    daemon(supervisord.Main),
		"watchprops":     propd.Watchprops,
		sandbox.BootName: sandbox.Boot,
		guest.Name:       guest.Main,
	})
}

// daemon keeps a program alive when whatever read the console has gone.
func daemon(main applet.Main) applet.Main {
	return func(args []string) int {
		signal.Notify(make(chan os.Signal, 1), unix.SIGPIPE)
		return main(args)
	}
}

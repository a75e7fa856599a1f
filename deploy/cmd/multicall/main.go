// Command multicall is every program of a device that links gRPC. As one binary,
// they share the pages of that code.
package main

import (
	"github.com/initkit/initkit/deploy/internal/applet"
	"github.com/initkit/initkit/deploy/internal/cli"
	"github.com/initkit/initkit/deploy/internal/guest"
	"github.com/initkit/initkit/deploy/internal/sandbox"
	"github.com/initkit/initkit/deploy/internal/vm/vmboot"
	"github.com/initkit/initkit/healthd"
	"github.com/initkit/initkit/lmkd"
	"github.com/initkit/initkit/logd"
	"github.com/initkit/initkit/propd"
	"github.com/initkit/initkit/supervisord"
	"github.com/initkit/initkit/ueventd"
	"github.com/initkit/initkit/watchdogd"
)

func main() {
	applet.Run(map[string]applet.Main{
		"initkit":        cli.Device,
		"propd":          propd.Main,
		"supervisord":    supervisord.Main,
		"watchprops":     propd.Watchprops,
		"ueventd":        ueventd.Main,
		"watchdogd":      watchdogd.Main,
		"healthd":        healthd.Main,
		"lmkd":           lmkd.Main,
		"logd":           logd.Main,
		"modprobe":       ueventd.Modprobe,
		sandbox.BootName: sandbox.Boot,
		vmboot.Name:      vmboot.Main,
		guest.Name:       guest.Main,
	}, supervisord.Helpers())
}

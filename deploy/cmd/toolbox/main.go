// Command toolbox is a device's small tools, which scripts run often and which
// therefore do without gRPC.
package main

import (
	"github.com/initkit/initkit/deploy/internal/applet"
	"github.com/initkit/initkit/propd/toolbox"
	"github.com/initkit/initkit/supervisord/ctl"
)

func main() {
	applet.Run(map[string]applet.Main{
		"getprop":  toolbox.Getprop,
		"setprop":  toolbox.Setprop,
		"start":    ctl.Start,
		"stop":     ctl.Stop,
		"reboot":   ctl.Reboot,
		"poweroff": ctl.Poweroff,
	})
}

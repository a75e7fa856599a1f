package cli

import "github.com/spf13/cobra"

// group is a heading of the help, and the commands beneath it.
type group struct {
	title    string
	commands []*cobra.Command
}

// groups returns all commands, of which those in host differ between a device and a build machine.
func groups(host []*cobra.Command) []group {
	return []group{
		{"Build and try a device:", append(host,
			propCommand(),
		)},
		{"Operate a running device:", []*cobra.Command{
			statusCommand(),
			healthCommand(),
			whyCommand(),
			eventsCommand(),
			timelineCommand(),
			reloadCommand(),
			restartCommand(),
		}},
		{"Ask its optional daemons:", []*cobra.Command{
			logsCommand(),
			devicesCommand(),
			watchdogCommand(),
			batteryCommand(),
			lmkCommand(),
		}},
	}
}

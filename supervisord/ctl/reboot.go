package ctl

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/proto/sysprop"
)

const rebootUsage = "usage: reboot [-p] [TARGET]\n       poweroff [REASON]\n\nIt shuts down in order, and reboots to TARGET, such as recovery. With -p it powers off, and TARGET is the reason."

// Poweroff runs the poweroff command, and returns its exit status.
func Poweroff(args []string) int { return Reboot(append([]string{"-p"}, args...)) }

// Reboot runs the reboot command, and returns its exit status.
func Reboot(args []string) int {
	request, target := "reboot", ""
	for _, arg := range args {
		switch {
		case arg == "--help" || arg == "-h":
			fmt.Println(rebootUsage)
			return 0
		case arg == "-p":
			request = "shutdown"
		case strings.HasPrefix(arg, "-") || target != "":
			fmt.Fprintf(os.Stderr, "reboot: %q is not understood\n%s\n", arg, rebootUsage)
			return 2
		default:
			target = arg
		}
	}
	if target == "" {
		target = "shell"
	}
	if err := sysprop.Set(context.Background(), "sys.powerctl", request+","+target); err != nil {
		fmt.Fprintln(os.Stderr, "reboot:", console.Escape(err.Error()))
		return 1
	}
	return 0
}

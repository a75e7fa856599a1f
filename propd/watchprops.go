package propd

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/initkit/initkit/internal/daemon"
	"github.com/initkit/initkit/propd/internal/watchprops"
	propertyv1 "github.com/initkit/initkit/proto/property/v1"
)

const watchpropsUsage = `usage: watchprops [--all] [PREFIX]

Prints each change to a property, or to those whose names begin with PREFIX,
until it is interrupted.

--all  print the present values first
`

// Watchprops runs watchprops and returns its exit status.
func Watchprops(args []string) int {
	if daemon.WantsHelp(args) {
		fmt.Print(watchpropsUsage)
		return 0
	}
	watch := watchprops.Watch{Stdout: os.Stdout, Stderr: os.Stderr}
	for _, arg := range args {
		switch {
		case arg == "--all":
			watch.All = true
		case watch.Prefix == "" && !strings.HasPrefix(arg, "-"):
			watch.Prefix = arg
		default:
			fmt.Fprint(os.Stderr, watchpropsUsage)
			return 2
		}
	}
	fmt.Fprintf(os.Stderr, "watchprops: %v\n", watch.Run(context.Background(), propertyv1.Socket))
	return 1
}

// Command initkit boots and inspects devices, on a build machine.
package main

import (
	"os"

	"github.com/initkit/initkit/deploy/internal/cli"
	"github.com/initkit/initkit/deploy/internal/sandbox"
)

func main() {
	if os.Args[0] == sandbox.KeeperName {
		os.Exit(sandbox.Keeper(nil))
	}
	os.Exit(cli.Host(os.Args[1:]))
}

// Command initkit boots and inspects devices, on a build machine.
package main

import (
	"os"

	"github.com/initkit/initkit/deploy/internal/hostcli"
	"github.com/initkit/initkit/deploy/internal/sandbox"
)

func main() {
	if os.Args[0] == sandbox.KeeperName {
		os.Exit(sandbox.Keeper(nil))
	}
	os.Exit(hostcli.Main(os.Args[1:]))
}

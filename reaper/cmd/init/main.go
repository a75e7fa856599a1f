// Command init is initkit's PID 1.
package main

import (
	"os"

	"github.com/initkit/initkit/reaper"
)

func main() { os.Exit(reaper.Main()) }

// Command watchdogd is that program and its tools, as a binary of their own.
package main

import (
	"github.com/initkit/initkit/deploy/internal/applet"
	"github.com/initkit/initkit/watchdogd"
)

func main() { applet.Run(map[string]applet.Main{"watchdogd": watchdogd.Main}) }

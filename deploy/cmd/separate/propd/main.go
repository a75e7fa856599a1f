// Command propd is that program and its tools, as a binary of their own.
package main

import (
	"github.com/initkit/initkit/deploy/internal/applet"
	"github.com/initkit/initkit/propd"
)

func main() { applet.Run(map[string]applet.Main{"propd": propd.Main, "watchprops": propd.Watchprops}) }

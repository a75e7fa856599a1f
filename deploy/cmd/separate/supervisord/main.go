// Command supervisord is that program and its tools, as a binary of their own.
package main

import (
	"github.com/initkit/initkit/deploy/internal/applet"
	"github.com/initkit/initkit/supervisord"
)

func main() {
	applet.Run(map[string]applet.Main{"supervisord": supervisord.Main}, supervisord.Helpers())
}

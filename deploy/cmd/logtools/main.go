// Command logtools is logd's tools. Their libraries would slow the start of the toolbox.
package main

import (
	"github.com/initkit/initkit/deploy/internal/applet"
	"github.com/initkit/initkit/logd/toolbox"
)

func main() {
	applet.Run(map[string]applet.Main{
		"logcat":     toolbox.Logcat,
		"log":        toolbox.Log,
		"logwrapper": toolbox.Logwrapper,
	})
}

// Command ueventd is that program and its tools, as a binary of their own.
package main

import (
	"github.com/initkit/initkit/deploy/internal/applet"
	"github.com/initkit/initkit/ueventd"
)

func main() {
	applet.Run(map[string]applet.Main{"ueventd": ueventd.Main, "modprobe": ueventd.Modprobe})
}

// Package ctl is the start, stop, reboot and poweroff commands. They set properties, as
// Android's do, and link no gRPC.
package ctl

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/proto/sysprop"
)

type verb string

// Start runs the start command, and returns its exit status.
func Start(args []string) int { return control("start", args) }

// Stop runs the stop command, and returns its exit status.
func Stop(args []string) int { return control("stop", args) }

func control(v verb, names []string) int {
	if len(names) > 0 && (names[0] == "--help" || names[0] == "-h") {
		fmt.Printf("usage: %s [SERVICE...]\n\nWith no name, it acts on Android's framework: %s.\n", v, strings.Join(framework(), ", "))
		return 0
	}
	if len(names) == 0 {
		if names = framework(); v == "stop" {
			slices.Reverse(names)
		}
	}
	for _, name := range names {
		if err := sysprop.Set(context.Background(), "ctl."+string(v), name); err != nil {
			fmt.Fprintf(os.Stderr, "Unable to %s service '%s'\n%s\n", v, console.Escape(name), console.Escape(err.Error()))
			return 1
		}
	}
	return 0
}

func framework() []string {
	names := []string{"netd", "surfaceflinger", "audioserver", "zygote"}
	if area, err := sysprop.Open(sysprop.Dir); err == nil && strings.Contains(area.Get("ro.zygote"), "_") {
		names = append(names, "zygote_secondary") // As for zygote64_32.
	}
	return names
}

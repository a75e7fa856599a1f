// Package applet lets one binary be several programs, by the name it is run under.
package applet

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Main is a program: it takes its arguments and returns its exit status.
type Main = func(args []string) int

// Run runs the program that this process was started as, and exits. Helpers are
// programs that no person runs.
func Run(programs map[string]Main, helpers ...map[string]Main) {
	name := filepath.Base(os.Args[0])
	main, ok := programs[name]
	for _, more := range helpers {
		if !ok {
			main, ok = more[name]
		}
	}
	if !ok {
		fmt.Fprintf(os.Stderr, "%s: run this through a link with one of these names: %s\n",
			name, strings.Join(slices.Sorted(maps.Keys(programs)), ", "))
		os.Exit(2)
	}
	os.Exit(main(os.Args[1:]))
}

// Package toolbox holds getprop and setprop, whose output and exit statuses are
// Android's. Scripts run them often, so they link neither gRPC nor protobuf.
package toolbox

import (
	"io"
	"os"

	"github.com/initkit/initkit/proto/sysprop"
)

// Getprop runs getprop and returns its exit status.
func Getprop(args []string) int { return device().getprop(args) }

// Setprop runs setprop and returns its exit status.
func Setprop(args []string) int { return device().setprop(args) }

// tools is what the tools touch.
type tools struct {
	dir, socket    string
	stdout, stderr io.Writer
}

func device() tools { return tools{sysprop.Dir, sysprop.Socket, os.Stdout, os.Stderr} }

// Package toolbox holds logcat, log and logwrapper. Scripts run them often, so they
// speak Android's protocols, and link neither gRPC nor protobuf.
package toolbox

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/pflag"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/layout"
)

// Logcat runs logcat and returns its exit status.
func Logcat(args []string) int { return device().logcat(args) }

// Log runs log and returns its exit status.
func Log(args []string) int { return device().log(args) }

// Logwrapper runs logwrapper and returns its exit status.
func Logwrapper(args []string) int { return device().logwrapper(args) }

// tools is what the tools touch. root is empty but in tests.
type tools struct {
	root           string
	stdin          io.Reader
	stdout, stderr io.Writer
}

func device() tools { return tools{"", os.Stdin, os.Stdout, os.Stderr} }

func (t tools) socket(name string) string { return t.root + layout.SocketDir + "/" + name }

func newFlags(tool string) *pflag.FlagSet {
	flags := pflag.NewFlagSet(tool, pflag.ContinueOnError)
	flags.SortFlags, flags.Usage = false, func() {}
	flags.SetOutput(io.Discard)
	return flags
}

// finish reports how a tool has ended, and returns its exit status.
func (t tools) finish(flags *pflag.FlagSet, usage string, err error) int {
	switch {
	case err == nil:
		return 0
	case errors.Is(err, pflag.ErrHelp):
		fmt.Fprint(t.stdout, usage, "\n", flags.FlagUsages())
		return 0
	default:
		fmt.Fprintf(t.stderr, "%s: %s\n", flags.Name(), console.Escape(err.Error()))
		return 1
	}
}

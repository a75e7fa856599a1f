// Package daemon is how a daemon's process begins and ends.
package daemon

import (
	"context"
	"fmt"
	"os"
	"os/signal"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/lean"
	"github.com/initkit/initkit/internal/shortage"
)

// Run calls run with a context that SIGTERM or SIGINT ends, and returns the exit status.
func Run(name string, run func(context.Context, *console.Log) error) int {
	ctx, stop := signal.NotifyContext(context.Background(), unix.SIGTERM, unix.SIGINT)
	defer stop()
	return Host(name, shortage.Usual, func(log *console.Log) error { return run(ctx, log) })
}

// Host is [Run] for a daemon that leaves those signals to end it, or sees to them itself.
func Host(name string, threads shortage.Reserve, run func(*console.Log) error) int {
	signal.Ignore(unix.SIGPIPE) // A console that has gone is no reason to end.
	unix.Umask(0)
	lean.Start()
	go shortage.ReserveThreads(threads)
	log := console.New(name, os.Stderr)
	if os.Getenv(console.LevelsVariable) != "" {
		log.MarkLevels()
	}
	defer log.Flush()
	if err := run(log); err != nil {
		log.Report(err)
		return 1
	}
	return 0
}

// WantsHelp reports whether a program is asked for its usage.
func WantsHelp(args []string) bool { return len(args) == 1 && (args[0] == "--help" || args[0] == "-h") }

// WithoutArguments is [Run] for a daemon that takes none.
func WithoutArguments(name, usage string, args []string, run func(context.Context, *console.Log) error) int {
	switch {
	case WantsHelp(args):
		fmt.Print(usage)
		return 0
	case len(args) > 0:
		fmt.Fprint(os.Stderr, usage)
		return 2
	}
	return Run(name, run)
}

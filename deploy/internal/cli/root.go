// Package cli is the initkit command.
package cli

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/initkit/initkit/internal/console"
)

// exitError ends the command with a status other than 1. Its cause may be nil.
type exitError struct {
	status int
	cause  error
}

func (e exitError) Error() string { return fmt.Sprintf("exit status %d", e.status) }

// usageStatus is the exit status for a wrong call.
const usageStatus = 2

// Host runs the command as it is on a build machine.
func Host(args []string) int { return execute(args, runCommand()) }

// Device runs the command as it is on a device, without what only a build machine needs.
func Device(args []string) int { return execute(args) }

func execute(args []string, more ...*cobra.Command) int {
	understood := false
	root := &cobra.Command{
		Use:              "initkit",
		Short:            "Android's init system for any Linux machine",
		SilenceErrors:    true,
		SilenceUsage:     true,
		PersistentPreRun: func(*cobra.Command, []string) { understood = true },
	}
	root.AddCommand(statusCommand(), propCommand(), reloadCommand())
	root.AddCommand(devicesCommand(), watchdogCommand(), batteryCommand(), memoryCommand(), logsCommand())
	root.AddCommand(more...)
	root.SetArgs(args)
	cmd, err := root.ExecuteC()
	if err == nil {
		return 0
	}
	if !understood {
		fmt.Fprintf(os.Stderr, "initkit: %v\nSee \"%s --help\".\n", err, cmd.CommandPath())
		return usageStatus
	}
	exit := exitError{1, err}
	errors.As(err, &exit)
	if exit.cause != nil {
		complain(exit.cause.Error())
	}
	return exit.status
}

func complain(message string) { fmt.Fprintln(os.Stderr, "initkit:", console.Escape(message)) }

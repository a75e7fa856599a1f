// Package cli is the initkit command.
package cli

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/initkit/initkit/internal/console"
)

// Exit returns an error that ends the command with a status of its choice. The cause may be nil.
func Exit(status int, cause error) error { return exitError{status, cause} }

type exitError struct {
	status int
	cause  error
}

func (e exitError) Error() string { return fmt.Sprintf("exit status %d", e.status) }

// usageStatus is the exit status for a wrong call.
const usageStatus = 2

// Device runs the command as it is on a device, without what only a build machine needs.
func Device(args []string) int { return Execute(args) }

// Execute runs the command, with more subcommands than a device has.
func Execute(args []string, more ...*cobra.Command) int {
	understood := false
	root := &cobra.Command{
		Use:              "initkit",
		Short:            "Android's init system for any Linux machine",
		SilenceErrors:    true,
		SilenceUsage:     true,
		PersistentPreRun: func(*cobra.Command, []string) { understood = true },
	}
	root.AddCommand(statusCommand(), propCommand(), reloadCommand())
	root.AddCommand(devicesCommand(), watchdogCommand(), batteryCommand(), lmkCommand(), logsCommand())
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
		Complain(exit.cause.Error())
	}
	return exit.status
}

// Complain writes a message of the command's own.
func Complain(message string) { fmt.Fprintln(os.Stderr, "initkit:", console.Escape(message)) }

// Package cli is the initkit command.
package cli

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"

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
func Device(args []string) int { return Execute(args, CheckCommand(thisDevice)) }

// keepOrder has the groups list what comes first, first. It is a setting of all of cobra.
var keepOrder = sync.OnceFunc(func() { cobra.EnableCommandSorting = false })

// Root returns the command, with the subcommands in which a device and a build machine differ.
func Root(more ...*cobra.Command) *cobra.Command {
	keepOrder()
	root := &cobra.Command{
		Use:           "initkit",
		Short:         "Android's init system for any Linux machine",
		Example:       "  initkit status\n  initkit logs camera -f",
		Version:       versionText(),
		Args:          cobra.NoArgs,
		RunE:          showHelp,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	if slices.ContainsFunc(more, func(cmd *cobra.Command) bool { return cmd.Name() == "run" }) {
		root.Example = "  initkit run --overlay mydevice\n  initkit run --overlay mydevice -- initkit status\n" +
			"  initkit image --overlay mydevice --format oci -o mydevice.tar"
	}
	for _, g := range groups(more) {
		root.AddGroup(&cobra.Group{ID: g.title, Title: g.title})
		for _, cmd := range g.commands {
			cmd.GroupID = g.title
			root.AddCommand(cmd)
		}
	}
	addCompletionCommand(root)
	completePaths(root)
	return root
}

// Execute runs the command that Root returns.
func Execute(args []string, more ...*cobra.Command) int {
	root, understood := Root(more...), false
	root.PersistentPreRun = func(*cobra.Command, []string) { understood = true }
	root.SetArgs(args)
	cmd, err := root.ExecuteC()
	if err == nil {
		return 0
	}
	if !understood {
		fmt.Fprint(os.Stderr, explainWrongCall(cmd, err))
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

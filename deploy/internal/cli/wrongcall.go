package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/rc"
)

// showHelp is the RunE of a command that only holds others. Without one, cobra
// would answer a mistyped subcommand with help and success.
func showHelp(cmd *cobra.Command, _ []string) error { return cmd.Help() }

// explainWrongCall adds to cobra's error what was probably meant, and where to read more.
func explainWrongCall(cmd *cobra.Command, err error) string {
	// A flag that is unknown may be one of the command that was meant.
	if mistyped := cmd.ValidateArgs(cmd.Flags().Args()); mistyped != nil && cmd.HasSubCommands() {
		err = mistyped
	}
	message := err.Error()
	var known []string
	var word string
	if missing, ok := errors.AsType[*pflag.NotExistError](err); ok {
		word = "--" + missing.GetSpecifiedName()
		cmd.Flags().VisitAll(func(flag *pflag.Flag) { known = append(known, "--"+flag.Name) })
	} else if strings.HasPrefix(message, "unknown command") && cmd.Flags().NArg() > 0 {
		word = cmd.Flags().Arg(0)
		for _, sub := range cmd.Commands() {
			known = append(known, sub.Name())
		}
		if known == nil {
			message = fmt.Sprintf("%s takes no arguments, and got %q", cmd.Name(), word)
		} else if !cmd.HasParent() && slices.Contains([]string{"run", "image", "simulate"}, word) {
			message, known = fmt.Sprintf("a device's initkit has no %q; use that on a build machine", word), nil
		}
	} else if strings.Contains(message, "arg(s)") {
		message = fmt.Sprintf("wrong number of arguments (%d); usage: %s", cmd.Flags().NArg(), cmd.UseLine())
	}
	if len(word) > len("--x") {
		message += rc.Hint(word, known)
	}
	lines := strings.Split(message, "\n")
	for i, line := range lines {
		lines[i] = console.Escape(line)
	}
	return fmt.Sprintf("initkit: %s\nSee \"%s --help\".\n", strings.Join(lines, "\n"), cmd.CommandPath())
}

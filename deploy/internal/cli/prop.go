package cli

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/proto/sysprop"
)

func propCommand() *cobra.Command {
	return propGroup("prop", "Read and edit copies of a device's properties, with no daemon running",
		propListCommand(), propStoreCommand())
}

// propGroup returns a command that only holds others. It has their examples.
func propGroup(use, short string, members ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: cobra.NoArgs, RunE: showHelp}
	for _, member := range members {
		cmd.Example = strings.TrimPrefix(cmd.Example+"\n"+member.Example, "\n")
	}
	cmd.AddCommand(members...)
	return cmd
}

func propListCommand() *cobra.Command {
	return propListing(&cobra.Command{
		Use:     "list PATH [PREFIX]",
		Short:   "List a copy of /dev/__properties__",
		Example: "  initkit prop list ./__properties__ ro.build.",
	}, func(path string) ([]sysprop.Property, error) {
		reader, err := sysprop.Open(path)
		if err != nil {
			return nil, err
		}
		return reader.List("")
	})
}

// propListing makes cmd print what read finds, even if read also fails.
func propListing(cmd *cobra.Command, read func(path string) ([]sysprop.Property, error)) *cobra.Command {
	asJSON := cmd.Flags().Bool("json", false, "print one JSON object of names and values")
	cmd.Args = cobra.RangeArgs(1, 2)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		list, err := read(args[0])
		if err != nil && list == nil {
			return err
		}
		return errors.Join(err, printProperties(cmd.OutOrStdout(), list, strings.Join(args[1:], ""), *asJSON))
	}
	return cmd
}

func printProperties(w io.Writer, list []sysprop.Property, prefix string, asJSON bool) error {
	out, values := bufio.NewWriter(w), map[string]string{}
	for _, p := range list {
		switch {
		case !strings.HasPrefix(p.Name, prefix):
		case asJSON:
			values[p.Name] = p.Value
		default:
			fmt.Fprintf(out, "[%s]: [%s]\n", console.Escape(p.Name), console.Escape(p.Value))
		}
	}
	if asJSON {
		if err := WriteJSON(out, values); err != nil {
			return err
		}
	}
	return out.Flush()
}

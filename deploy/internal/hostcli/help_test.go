package hostcli

import (
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/initkit/initkit/deploy/internal/cli"
	"github.com/initkit/initkit/internal/rc"
)

// calls returns the arguments of each call of initkit in a shell's lines.
func calls(example string) (all [][]string) {
	for s := range rc.Statements(strings.ReplaceAll(example, "'", `"`)) {
		if start := slices.Index(s.Words, "initkit"); start >= 0 {
			args := s.Words[start+1:]
			if end := slices.IndexFunc(args, func(word string) bool { return strings.IndexAny(word, "|<>&") == 0 }); end >= 0 {
				args = args[:end]
			}
			all = append(all, args)
		}
	}
	return all
}

func TestEveryCommandHasExamplesThatParse(t *testing.T) {
	var walk func(cmd *cobra.Command)
	walk = func(cmd *cobra.Command) {
		ownExample := false
		for _, args := range calls(cmd.Example) {
			called, rest, err := cli.Root(commands()...).Find(args)
			if err == nil && !called.DisableFlagParsing {
				err = called.ParseFlags(rest)
				rest = called.Flags().Args()
			}
			if err == nil {
				err = called.ValidateArgs(rest)
			}
			if err != nil {
				t.Errorf("%s: the example %q: %v", cmd.CommandPath(), args, err)
			}
			ownExample = ownExample || strings.HasPrefix(called.CommandPath(), cmd.CommandPath())
		}
		if !ownExample || cmd.Short == "" {
			t.Errorf("%s lacks a Short, or an Example of its own use", cmd.CommandPath())
		}
		for _, sub := range cmd.Commands() {
			walk(sub)
		}
	}
	walk(cli.Root(commands()...))
}

func TestCompletion(t *testing.T) {
	const files, nothingElse, folders = ":0", ":4", ":16"
	for line, want := range map[string]string{
		"image --format ":           "dir tar cpio oci " + nothingElse,
		"run --with logd,l":         "logd,lmkd logd,logd " + nothingElse,
		"run --profile m":           "minimal " + nothingElse,
		"run --profile ./":          files,
		"run --overlay ":            folders,
		"run --timeout ":            nothingElse,
		"image -o ":                 files,
		"prop store list ":          files,
		"reload ":                   nothingElse,
		"battery set status d":      "discharging " + nothingElse,
		"devices trigger --action ": "add change " + nothingElse,
	} {
		var out strings.Builder
		root := cli.Root(commands()...)
		root.SetOut(&out)
		root.SetErr(io.Discard)
		root.SetArgs(append([]string{cobra.ShellCompNoDescRequestCmd}, strings.Split(line, " ")...))
		if err := root.Execute(); err != nil {
			t.Fatal(err)
		}
		if got := strings.Join(strings.Fields(out.String()), " "); got != want {
			t.Errorf("%q completes to %q, want %q", line, got, want)
		}
	}
}

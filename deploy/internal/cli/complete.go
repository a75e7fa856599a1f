package cli

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
	"github.com/initkit/initkit/proto/sysprop"
)

// completionWait is how long a daemon may keep the shell waiting.
const completionWait = 2 * time.Second

// nameSource gives words to complete from. Where there is no device, it has none.
type nameSource func(context.Context) []string

func serviceNames(ctx context.Context) (names []string) {
	_ = callSupervisor(ctx, func(ctx context.Context, client *supervisorv1.Client) error { // A shell has nowhere to show an error.
		reply, err := client.ListServices(ctx, &supervisorv1.ListServicesRequest{})
		for _, s := range reply.GetServices() {
			names = append(names, s.GetName())
		}
		return err
	})
	return names
}

func propertyNames(context.Context) (names []string) {
	reader, err := sysprop.Open(sysprop.Dir)
	if err != nil {
		return nil
	}
	list, _ := reader.List("") // What could be read is still worth offering.
	for _, p := range list {
		names = append(names, p.Name)
	}
	return names
}

// completeFirst completes a command's first argument, and no other.
func completeFirst(sources ...nameSource) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, prefix string) (names []string, _ cobra.ShellCompDirective) {
		ctx, cancel := context.WithTimeout(cmd.Context(), completionWait)
		defer cancel()
		for _, source := range sources {
			if len(args) == 0 {
				names = append(names, source(ctx)...)
			}
		}
		return withPrefix(names, prefix), cobra.ShellCompDirectiveNoFileComp
	}
}

func withPrefix(words []string, prefix string) []string {
	return slices.DeleteFunc(words, func(word string) bool { return !strings.HasPrefix(word, prefix) })
}

// Choices has the shell complete a flag's value from a list; for a flag that takes several, also after a comma.
func Choices[W ~string](cmd *cobra.Command, flag string, choices ...W) {
	_, several := cmd.Flag(flag).Value.(pflag.SliceValue)
	completeFlag(cmd, flag, func(_ *cobra.Command, _ []string, prefix string) (words []string, _ cobra.ShellCompDirective) {
		chosen := ""
		if several {
			chosen = prefix[:strings.LastIndex(prefix, ",")+1]
		}
		for _, choice := range choices {
			words = append(words, chosen+string(choice))
		}
		if words = withPrefix(words, prefix); len(words) == 0 && namesFile(cmd.Flag(flag).Usage) {
			return nil, cobra.ShellCompDirectiveDefault
		}
		return words, cobra.ShellCompDirectiveNoFileComp
	})
}

func completeFlag(cmd *cobra.Command, flag string, complete cobra.CompletionFunc) {
	_ = cmd.RegisterFlagCompletionFunc(flag, complete) // It refuses a second one, and so the first stands.
}

func namesFile(usage string) bool {
	return slices.ContainsFunc([]string{"PATH", "FILE", "a file"}, func(word string) bool { return strings.Contains(usage, word) })
}

// completePaths has the shell offer files and folders where the usage names one, and nowhere else.
func completePaths(cmd *cobra.Command) {
	offer := func(usage string) cobra.CompletionFunc {
		switch {
		case namesFile(usage):
			return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)
		case strings.Contains(usage, "DIR"):
			return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
		}
		return cobra.NoFileCompletions
	}
	if cmd.ValidArgsFunction == nil && cmd.ValidArgs == nil {
		cmd.ValidArgsFunction = offer(cmd.Use)
	}
	cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) { completeFlag(cmd, flag.Name, offer(flag.Usage)) })
	for _, sub := range cmd.Commands() {
		completePaths(sub)
	}
}

// addCompletionCommand adds cobra's own, with the examples that it lacks.
func addCompletionCommand(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	examples := map[string]string{
		"bash":       "  initkit completion bash > ~/.local/share/bash-completion/completions/initkit",
		"zsh":        "  initkit completion zsh > ~/.zsh/completions/_initkit",
		"fish":       "  initkit completion fish > ~/.config/fish/completions/initkit.fish",
		"powershell": "  initkit completion powershell > initkit.ps1",
	}
	cmd, _, _ := root.Find([]string{"completion"})
	cmd.Short, cmd.Example = "Print the script by which a shell completes commands, flags and names", examples["bash"]
	cmd.RunE = showHelp
	for _, shell := range cmd.Commands() {
		shell.Example = examples[shell.Name()]
	}
}

package cli

import (
	"context"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
)

func reloadCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "reload",
		Short: "Read the rc files again, and apply what has changed",
		Long: "Read the rc files again. Services that are gone are stopped, those that changed are restarted, and new ones\n" +
			"are started if their class is. The rest are left alone, and no action runs. With a new error in the files,\n" +
			"nothing is changed.",
		Example: "  initkit reload\n  initkit reload --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			var reply *supervisorv1.ReloadResponse
			var refused []string
			err := callSupervisor(cmd.Context(), func(ctx context.Context, client *supervisorv1.Client) (err error) {
				if reply, err = client.Reload(ctx, &supervisorv1.ReloadRequest{}); status.Code(err) == codes.FailedPrecondition {
					refused = strings.Split(status.Convert(err).Message(), "\n")
				}
				return err
			})
			switch {
			case refused != nil:
				for _, line := range refused {
					Complain(line)
				}
				return exitError{status: 1}
			case err != nil:
				return err
			case asJSON:
				return printJSON(cmd.OutOrStdout(), reply)
			}
			return printReload(cmd.OutOrStdout(), reply)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the API's answer as JSON")
	return cmd
}

var reloadEffects = map[supervisorv1.ServiceChange_Effect]string{
	supervisorv1.ServiceChange_EFFECT_START:   "; starting it",
	supervisorv1.ServiceChange_EFFECT_RESTART: "; restarting it",
	supervisorv1.ServiceChange_EFFECT_STOP:    "; stopping it",
}

func printReload(out io.Writer, reply *supervisorv1.ReloadResponse) error {
	for _, mistake := range reply.GetMistakes() {
		Complain(strings.TrimSuffix(place(mistake.GetPosition()), ":0") + ": " + mistake.GetMessage())
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, s := range reply.GetServices() {
		what := "service " + s.GetName()
		if len(s.GetDifferences()) > 0 {
			what += fmt.Sprintf(" (%s)", strings.Join(s.GetDifferences(), ", "))
		}
		row(table, word(s.GetKind(), "KIND_"), place(s.GetPosition()), what+reloadEffects[s.GetEffect()])
	}
	for _, action := range reply.GetRemovedActions() {
		row(table, "removed", place(action.GetPosition()), "on "+action.GetTrigger())
	}
	for _, action := range reply.GetAddedActions() {
		row(table, "added", place(action.GetPosition()), "on "+action.GetTrigger())
	}
	if len(reply.GetServices())+len(reply.GetRemovedActions())+len(reply.GetAddedActions()) == 0 {
		row(table, "Nothing has changed.")
	}
	return table.Flush()
}

package cli

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/initkit/initkit/deploy/internal/paint"
	"github.com/initkit/initkit/internal/console"
	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
)

func whyCommand() *cobra.Command {
	var asJSON bool
	var request supervisorv1.ExplainRequest
	cmd := &cobra.Command{
		Use:               "why SERVICE|PROPERTY",
		Short:             "Say why a service runs or does not, or where a property's value came from",
		Example:           "  initkit why zygote\n  initkit why ro.hardware --json",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: completeFirst(serviceNames, propertyNames),
		RunE: func(cmd *cobra.Command, args []string) error {
			request.Name = strings.ToValidUTF8(args[0], "\ufffd")
			return callSupervisor(cmd.Context(), func(ctx context.Context, client *supervisorv1.Client) error {
				reply, err := client.Explain(ctx, &request)
				switch {
				case err != nil:
					return err
				case asJSON:
					return printJSON(cmd.OutOrStdout(), reply)
				}
				printExplanation(cmd.OutOrStdout(), reply)
				return nil
			})
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the API's answer as JSON")
	cmd.Flags().BoolVar(&request.Property, "property", false, "take the name for a property, even if a service has it")
	return cmd
}

func printExplanation(out io.Writer, e *supervisorv1.ExplainResponse) {
	p := paint.For(out)
	fmt.Fprintln(out, p.Bold(console.Escape(e.GetSummary())))
	for _, cause := range e.GetCauses() {
		if cause.GetAfterGap() {
			fmt.Fprintln(out, "  (the steps in between are not kept)")
		}
		var when string
		if cause.GetTime() != nil && cause.GetKind() != supervisorv1.Cause_KIND_ACTION && cause.GetKind() != supervisorv1.Cause_KIND_BOOT {
			when = fmt.Sprintf(" [%.3f]", sinceBoot(cause.GetTime(), e.GetBootTime()))
		}
		fmt.Fprintf(out, "  %s%s\n", console.Escape(cause.GetText()), p.Dim(when))
	}
	if len(e.GetProspects()) > 0 && e.GetService() != nil {
		fmt.Fprintln(out, "It would be started by:")
	} else if len(e.GetProspects()) > 0 {
		fmt.Fprintln(out, "It would be set by:")
	}
	printProspects(out, e.GetProspects(), "  ")
	for _, note := range e.GetNotes() {
		fmt.Fprintln(out, console.Escape(note))
	}
}

func printProspects(out io.Writer, prospects []*supervisorv1.Prospect, indent string) {
	for _, prospect := range prospects {
		fmt.Fprintln(out, indent+console.Escape(prospect.GetText()))
		for _, obstacle := range prospect.GetObstacles() {
			fmt.Fprintln(out, indent+"  "+paint.For(out).Yellow(console.Escape(obstacle.GetText())))
			printProspects(out, obstacle.GetProspects(), indent+"    ")
		}
	}
}

// sinceBoot returns the seconds from the boot's start to a time.
func sinceBoot(at, boot *durationpb.Duration) float64 {
	return (at.AsDuration() - boot.AsDuration()).Seconds()
}

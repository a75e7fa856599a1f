package cli

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"
	"google.golang.org/grpc"

	"github.com/initkit/initkit/deploy/internal/bootview"
	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
)

var timelineFormats = map[string]func(*bootview.Boot, io.Writer) error{
	"text":  (*bootview.Boot).WriteText,
	"svg":   (*bootview.Boot).WriteSVG,
	"trace": (*bootview.Boot).WriteTrace,
}

type timelineFlags struct {
	asJSON                  bool
	format, earlier, output string
}

func timelineCommand() *cobra.Command {
	var f timelineFlags
	cmd := &cobra.Command{
		Use:   "timeline [FILE]",
		Short: "Show what the boot spent its time on, or compare two boots",
		Long: "Show what the running device's boot spent its time on: the slowest commands, and the critical path.\n" +
			"FILE is a boot that --json has saved, and then no device is needed.",
		Example: "  initkit timeline\n  initkit timeline --json -o boot.json\n  initkit timeline boot.json --format svg -o boot.svg\n" +
			"  initkit timeline after.json --compare before.json",
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := f.check(); err != nil {
				return Exit(usageStatus, err)
			}
			timeline, err := loadTimeline(cmd.Context(), args)
			if err != nil {
				return err
			}
			// Nothing is written over until all has gone well.
			var out bytes.Buffer
			if err := f.write(&out, timeline); err != nil {
				return err
			}
			if f.output != "" && f.output != "-" {
				return os.WriteFile(f.output, out.Bytes(), 0o644)
			}
			_, err = out.WriteTo(cmd.OutOrStdout())
			return err
		},
	}
	cmd.Flags().BoolVar(&f.asJSON, "json", false, "print the API's answer, or the whole comparison, as JSON")
	cmd.Flags().StringVar(&f.format, "format", "text", "the `FORMAT`: text, svg, or trace for Perfetto")
	cmd.Flags().StringVar(&f.earlier, "compare", "", "show how the boot differs from the earlier one that --json saved in `FILE`")
	cmd.Flags().StringVarP(&f.output, "output", "o", "", "write to `FILE`, and not to standard output")
	Choices(cmd, "format", "text", "svg", "trace")
	return cmd
}

func (f timelineFlags) check() error {
	switch {
	case timelineFormats[f.format] == nil:
		return fmt.Errorf("--format is text, svg or trace, and not %q; for JSON, use --json", f.format)
	case f.format != "text" && f.asJSON:
		return fmt.Errorf("--json and --format %s do not go together; leave one out", f.format)
	case f.format != "text" && f.earlier != "":
		return errors.New("a comparison is text or --json; leave --format out")
	}
	return nil
}

func loadTimeline(ctx context.Context, args []string) (timeline *supervisorv1.GetTimelineResponse, err error) {
	if len(args) == 1 {
		return bootview.Read(args[0])
	}
	err = callSupervisor(ctx, func(ctx context.Context, client *supervisorv1.Client) error {
		timeline, err = client.GetTimeline(ctx, &supervisorv1.GetTimelineRequest{}, grpc.MaxCallRecvMsgSize(bootview.MaxSize))
		return err
	})
	return timeline, err
}

func (f timelineFlags) write(out io.Writer, timeline *supervisorv1.GetTimelineResponse) error {
	if f.earlier == "" && f.asJSON {
		return printJSON(out, timeline)
	}
	if f.earlier == "" {
		return timelineFormats[f.format](bootview.New(timeline), out)
	}
	earlier, err := bootview.Read(f.earlier)
	if err != nil {
		return err
	}
	comparison := bootview.Compare(bootview.New(earlier), bootview.New(timeline))
	if f.asJSON {
		return WriteJSON(out, comparison)
	}
	return comparison.WriteText(out)
}

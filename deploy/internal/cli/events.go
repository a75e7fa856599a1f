package cli

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/initkit/initkit/internal/console"
	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
)

func eventsCommand() *cobra.Command {
	var f eventFollower
	var last uint64
	cmd := &cobra.Command{
		Use:     "events",
		Short:   "Follow what the device does: events, actions, commands and services",
		Example: "  initkit events\n  initkit events -n 0 --json\n  initkit events --no-follow",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			f.out = cmd.OutOrStdout()
			err := callSupervisor(cmd.Context(), func(ctx context.Context, client *supervisorv1.Client) error {
				device, err := client.GetStatus(ctx, &supervisorv1.GetStatusRequest{})
				if f.boot = device.GetBootTime(); err == nil && cmd.Flags().Changed("lines") {
					f.request.AfterSequence = new(device.GetSequence() - min(last, device.GetSequence()))
				}
				return err
			})
			if err != nil {
				return err
			}
			return followDaemon(cmd.Context(), supervisorv1.Socket, supervisorv1.Dial, f.follow)
		},
	}
	cmd.Flags().Uint64VarP(&last, "lines", "n", 0, "begin with the last `N` events, and not with all that are kept")
	cmd.Flags().BoolVar(&f.request.HistoryOnly, "no-follow", false, "end after the events that have already happened")
	cmd.Flags().BoolVar(&f.asJSON, "json", false, "print each event as JSON, on a line of its own")
	return cmd
}

// eventFollower keeps its place in the request, so that it carries on with the next supervisord.
type eventFollower struct {
	out     io.Writer
	asJSON  bool
	boot    *durationpb.Duration
	request supervisorv1.WatchEventsRequest
	// shown is the last event that was printed, or 0.
	shown uint64
}

func (f *eventFollower) follow(ctx context.Context, client *supervisorv1.Client) error {
	for {
		stream, err := client.WatchEvents(ctx, &f.request)
		for err == nil {
			var reply *supervisorv1.WatchEventsResponse
			if reply, err = stream.Recv(); err == nil {
				err = f.print(reply.GetEvent())
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		if status.Code(err) != codes.OutOfRange {
			return err
		}
		f.request.AfterSequence = nil // On from the oldest that is kept.
	}
}

func (f *eventFollower) print(e *supervisorv1.Event) error {
	if f.shown != 0 && e.GetSequence() > f.shown+1 {
		Complain(fmt.Sprintf("%d events were dropped before they could be shown", e.GetSequence()-f.shown-1))
	}
	f.shown, f.request.AfterSequence = e.GetSequence(), new(e.GetSequence())
	if f.asJSON {
		return printJSONLine(f.out, e)
	}
	_, err := fmt.Fprintf(f.out, "[%9.3f] %s\n", sinceBoot(e.GetTime(), f.boot), console.Escape(e.GetText()))
	return err
}

package cli

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/ids"
	pb "github.com/initkit/initkit/proto/watchdog/v1"
)

func watchdogCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "watchdog",
		Short:   "Show or control the hardware watchdog",
		Example: "  initkit watchdog\n  initkit watchdog register browser 30s",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return callDaemon(cmd.Context(), pb.Socket, pb.Dial, func(ctx context.Context, client *pb.Client) error {
				status, err := client.GetStatus(ctx, &pb.GetStatusRequest{})
				if err != nil {
					return err
				} else if asJSON {
					return printJSON(cmd.OutOrStdout(), status)
				}
				return printWatchdog(cmd.OutOrStdout(), status)
			})
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the API's answer as JSON")
	cmd.AddCommand(watchdogRegisterCommand(), &cobra.Command{
		Use: "keepalive NAME", Short: "Move a client's deadline", Args: cobra.ExactArgs(1),
		Example: "  initkit watchdog keepalive browser",
		RunE: func(cmd *cobra.Command, args []string) error {
			return tell(cmd, pb.Socket, pb.Dial, (*pb.Client).KeepAlive, &pb.KeepAliveRequest{Name: args[0]})
		},
	}, &cobra.Command{
		Use: "unregister NAME", Short: "Remove a client", Args: cobra.ExactArgs(1),
		Example: "  initkit watchdog unregister browser",
		RunE: func(cmd *cobra.Command, args []string) error {
			return tell(cmd, pb.Socket, pb.Dial, (*pb.Client).Unregister, &pb.UnregisterRequest{Name: args[0]})
		},
	}, &cobra.Command{
		Use: "disarm", Short: "Stop the hardware's countdown, if its driver allows that", Args: cobra.NoArgs,
		Example: "  initkit watchdog disarm",
		RunE: func(cmd *cobra.Command, _ []string) error {
			return tell(cmd, pb.Socket, pb.Dial, (*pb.Client).Disarm, &pb.DisarmRequest{})
		},
	}, &cobra.Command{
		Use: "arm", Short: "Undo disarm", Args: cobra.NoArgs,
		Example: "  initkit watchdog arm",
		RunE: func(cmd *cobra.Command, _ []string) error {
			return tell(cmd, pb.Socket, pb.Dial, (*pb.Client).Arm, &pb.ArmRequest{})
		},
	})
	return cmd
}

// tell makes one call, whose answer says nothing.
func tell[C io.Closer, Request, Reply any](cmd *cobra.Command, socket string, dial dialer[C],
	method func(C, context.Context, Request, ...grpc.CallOption) (Reply, error), request Request,
) error {
	return callDaemon(cmd.Context(), socket, dial, func(ctx context.Context, client C) error {
		_, err := method(client, ctx, request)
		return err
	})
}

func watchdogRegisterCommand() *cobra.Command {
	var request pb.RegisterRequest
	var user string
	cmd := &cobra.Command{
		Use:     "register NAME TIMEOUT",
		Short:   "Reset the machine unless keepalive NAME comes within each TIMEOUT",
		Example: "  initkit watchdog register browser 30s --service --user graphics",
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			timeout, err := time.ParseDuration(args[1])
			if err != nil {
				return exitError{usageStatus, fmt.Errorf("%q is not a timeout; write it as 30s or 5m", args[1])}
			}
			request.Name, request.Timeout = args[0], durationpb.New(timeout)
			if user != "" {
				uid, err := ids.Load(devicefs.Host).User(user)
				if err != nil {
					return exitError{usageStatus, err}
				}
				request.Uid = new(uint32(uid))
			}
			return tell(cmd, pb.Socket, pb.Dial, (*pb.Client).Register, &request)
		},
	}
	cmd.ValidArgsFunction = completeFirst(serviceNames)
	cmd.Flags().BoolVar(&request.Service, "service", false, "NAME is a service, and has no deadline while it is stopped or restarting")
	cmd.Flags().StringVar(&user, "user", "", "the `USER` who may keep it alive, besides root (default: the caller)")
	return cmd
}

func printWatchdog(out io.Writer, s *pb.GetStatusResponse) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	detail(table, "state:", word(s.GetState(), "STATE_"))
	detail(table, "why:", s.GetReason())
	detail(table, "device:", s.GetIdentity())
	detail(table, "timeout:", span(s.GetTimeout(), time.Second))
	detail(table, "interval:", span(s.GetInterval(), time.Millisecond))
	detail(table, "time left:", span(s.GetTimeLeft(), time.Second))
	var causes []string
	for _, cause := range s.GetLastReset().GetCauses() {
		causes = append(causes, word(cause, "RESET_CAUSE_"))
	}
	if why := s.GetLastReset().GetStarvedBecause(); why != "" {
		causes = append(causes, "unfed: "+why)
	}
	detail(table, "last reset:", strings.Join(causes, ", "))
	for i, c := range s.GetClients() {
		if i == 0 {
			row(table)
			row(table, "CLIENT", "UID", "TIMEOUT", "LEFT")
		}
		left := "no deadline"
		if c.GetTimeLeft() != nil {
			left = span(c.GetTimeLeft(), 100*time.Millisecond)
		}
		row(table, c.GetName(), strconv.FormatUint(uint64(c.GetUid()), 10), span(c.GetTimeout(), time.Millisecond), left)
	}
	return table.Flush()
}

// detail prints a row only if it has a value.
func detail(table io.Writer, label, value string) {
	if value != "" {
		row(table, label, value)
	}
}

// span is empty for a duration that is absent.
func span(d *durationpb.Duration, precision time.Duration) string {
	if d == nil {
		return ""
	}
	return d.AsDuration().Round(precision).String()
}

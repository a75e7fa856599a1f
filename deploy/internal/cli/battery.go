package cli

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/initkit/initkit/proto/battery/v1"
)

func batteryCommand() *cobra.Command {
	var asJSON, dump, watch bool
	cmd := &cobra.Command{
		Use:     "battery",
		Short:   "Show the battery and the chargers, or make up values for a test",
		Example: "  initkit battery\n  initkit battery --watch --json\n  initkit battery set level 5",
		Args:    cobra.NoArgs,
		PreRunE: func(cmd *cobra.Command, _ []string) error {
			if err := cmd.ValidateFlagGroups(); err != nil {
				return exitError{usageStatus, err}
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, _ []string) error {
			reach, show := callDaemon[*pb.Client], showBattery
			if watch {
				reach, show = followDaemon, watchBattery
			} else if dump {
				show = dumpBattery
			}
			return reach(cmd.Context(), pb.Socket, pb.Dial, func(ctx context.Context, client *pb.Client) error {
				return show(ctx, client, cmd.OutOrStdout(), asJSON)
			})
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the API's answer as JSON")
	cmd.Flags().BoolVar(&dump, "dump", false, "print the dump of Android's healthd")
	cmd.Flags().BoolVar(&watch, "watch", false, "print each new reading too")
	cmd.MarkFlagsMutuallyExclusive("dump", "watch")
	cmd.AddCommand(&cobra.Command{
		Use:   "set KEY VALUE [KEY VALUE...]",
		Short: "Make up values, until reset",
		Long: "Makes up values, until reset. The keys are level (percent), temp (tenths of a degree Celsius),\n" +
			"status (charging, discharging, not_charging, full or unknown), and present, ac, usb, wireless and dock (0 or 1).",
		Example: "  initkit battery set level 5 status discharging",
		// A temperature may begin with a minus.
		DisableFlagParsing: true,
		ValidArgsFunction:  completeOverride,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 && (args[0] == "--help" || args[0] == "-h") {
				return cmd.Help()
			}
			override, err := parseOverride(args)
			if err != nil {
				return exitError{usageStatus, err}
			}
			return tell(cmd, pb.Socket, pb.Dial, (*pb.Client).SetOverride, &pb.SetOverrideRequest{Override: override})
		},
	}, &cobra.Command{
		Use: "unplug", Short: "Pretend that no charger is online, until reset", Args: cobra.NoArgs,
		Example: "  initkit battery unplug",
		RunE: func(cmd *cobra.Command, _ []string) error {
			override := &pb.Override{Ac: new(false), Usb: new(false), Wireless: new(false), Dock: new(false)}
			return tell(cmd, pb.Socket, pb.Dial, (*pb.Client).SetOverride, &pb.SetOverrideRequest{Override: override})
		},
	}, &cobra.Command{
		Use: "reset", Short: "Return to the real values", Args: cobra.NoArgs,
		Example: "  initkit battery reset",
		RunE: func(cmd *cobra.Command, _ []string) error {
			return tell(cmd, pb.Socket, pb.Dial, (*pb.Client).ClearOverride, &pb.ClearOverrideRequest{})
		},
	}, &cobra.Command{
		Use: "refresh", Short: "Read the supplies now", Args: cobra.NoArgs,
		Example: "  initkit battery refresh",
		RunE: func(cmd *cobra.Command, _ []string) error {
			return tell(cmd, pb.Socket, pb.Dial, (*pb.Client).Refresh, &pb.RefreshRequest{})
		},
	})
	return cmd
}

func completeOverride(_ *cobra.Command, args []string, prefix string) ([]string, cobra.ShellCompDirective) {
	words := "level temp status present ac usb wireless dock"
	if len(args)%2 == 1 {
		switch args[len(args)-1] {
		case "level", "temp":
			words = ""
		case "status":
			words = "charging discharging not_charging full unknown"
		default:
			words = "0 1"
		}
	}
	return withPrefix(strings.Fields(words), prefix), cobra.ShellCompDirectiveNoFileComp
}

// parseOverride takes the keys and values of Android's "dumpsys battery set".
func parseOverride(args []string) (*pb.Override, error) {
	if len(args) == 0 || len(args)%2 != 0 {
		return nil, fmt.Errorf(`set takes pairs of a key and a value, such as "level 5", not %q`, strings.Join(args, " "))
	}
	o := &pb.Override{}
	numbers := map[string]**int64{"level": &o.Level, "temp": &o.TemperatureDecicelsius}
	switches := map[string]**bool{"present": &o.Present, "ac": &o.Ac, "usb": &o.Usb, "wireless": &o.Wireless, "dock": &o.Dock}
	for ; len(args) > 0; args = args[2:] {
		key, value := args[0], args[1]
		n, err := strconv.ParseInt(value, 10, 32)
		want := ""
		switch {
		case numbers[key] != nil:
			if *numbers[key] = &n; err != nil {
				want = "a whole number"
			}
		case switches[key] != nil:
			if *switches[key] = new(n == 1); value != "0" && value != "1" {
				want = "0 or 1"
			}
		case key == "status":
			if o.Status = pb.Status(n); err != nil {
				o.Status = pb.Status(pb.Status_value["STATUS_"+strings.ToUpper(strings.NewReplacer(" ", "_", "-", "_").Replace(value))])
			}
			if o.Status < pb.Status_STATUS_UNKNOWN || o.Status > pb.Status_STATUS_FULL {
				want = "charging, discharging, not_charging, full or unknown"
			}
		default:
			return nil, fmt.Errorf("%q is not a key; use level, temp, status, present, ac, usb, wireless or dock", key)
		}
		if want != "" {
			return nil, fmt.Errorf("%s is %q; use %s", key, value, want)
		}
	}
	return o, nil
}

func showBattery(ctx context.Context, client *pb.Client, out io.Writer, asJSON bool) error {
	reply, err := client.Get(ctx, &pb.GetRequest{})
	if err != nil {
		return err
	} else if asJSON {
		return printJSON(out, reply)
	}
	return printReading(out, reply.GetReading())
}

func dumpBattery(ctx context.Context, client *pb.Client, out io.Writer, asJSON bool) error {
	reply, err := client.Dump(ctx, &pb.DumpRequest{})
	if err != nil {
		return err
	} else if asJSON {
		return printJSON(out, reply)
	}
	_, err = io.WriteString(out, reply.GetText())
	return err
}

func watchBattery(ctx context.Context, client *pb.Client, out io.Writer, asJSON bool) error {
	stream, err := client.Watch(ctx, &pb.WatchRequest{})
	for err == nil {
		var reply *pb.WatchResponse
		if reply, err = stream.Recv(); err == nil && asJSON {
			err = printJSON(out, reply)
		} else if err == nil {
			err = printReading(out, reply.GetReading())
			fmt.Fprintln(out)
		}
	}
	return err
}

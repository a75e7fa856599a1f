package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/encoding/protojson"

	ueventv1 "github.com/initkit/initkit/proto/uevent/v1"
)

// devicesCall is one run of "initkit devices" or a subcommand.
type devicesCall struct {
	asJSON    bool
	subsystem string
	action    string
	timeout   time.Duration

	path   string
	out    io.Writer
	client *ueventv1.Client
	// watched is set once a watch has begun.
	watched bool
}

func devicesCommand() *cobra.Command {
	c := &devicesCall{}
	command := func(use, short string, run func(context.Context) error) *cobra.Command {
		cmd := &cobra.Command{Use: use, Short: short, Args: cobra.MaximumNArgs(strings.Count(use, "[PATH]"))}
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			c.path, c.out = strings.Join(args, ""), cmd.OutOrStdout()
			call := callDaemon[*ueventv1.Client]
			if name := cmd.Name(); name != "devices" && name != "status" {
				call = followDaemon
			}
			return call(cmd.Context(), ueventv1.Socket, ueventv1.Dial, func(ctx context.Context, client *ueventv1.Client) error {
				c.client = client
				return run(ctx)
			})
		}
		return cmd
	}
	list := command("devices [PATH]", "Show the device nodes and the rule that matched each, or one in detail", c.list)
	list.Example = "  initkit devices --subsystem block\n  initkit devices /dev/block/by-name/userdata"
	list.PersistentFlags().BoolVar(&c.asJSON, "json", false, "print the API's answer as JSON")
	watch := command("watch", "Print each uevent once it has been handled", c.watch)
	watch.Example = "  initkit devices watch --subsystem usb"
	trigger := command("trigger [PATH]", "Have the kernel announce the devices at and below a path in /sys, or all", c.trigger)
	trigger.Example = "  initkit devices trigger --subsystem block\n  initkit devices trigger --action change /sys/class/input"
	trigger.Flags().StringVar(&c.action, "action", "add", "send this `ACTION`: add or change")
	Choices(trigger, "action", "add", "change")
	settle := command("settle", "Wait until no uevent is queued and no module is being loaded", c.settle)
	settle.Example = "  initkit devices settle --timeout 10s"
	settle.Flags().DurationVar(&c.timeout, "timeout", 2*time.Minute, "give up after this long")
	for _, cmd := range []*cobra.Command{list, watch, trigger} {
		cmd.Flags().StringVar(&c.subsystem, "subsystem", "", "only devices of this `SUBSYSTEM`")
	}
	status := command("status", "Show what ueventd has loaded and done", c.status)
	status.Example = "  initkit devices status"
	list.AddCommand(status, watch, trigger, settle)
	return list
}

func (c *devicesCall) list(ctx context.Context) error {
	reply, err := c.client.ListDevices(ctx, &ueventv1.ListDevicesRequest{Subsystem: c.subsystem, Path: c.path})
	switch {
	case err != nil:
		return err
	case c.asJSON:
		return printJSON(c.out, reply)
	case reply.GetDevices() == nil:
		status, err := c.client.GetStatus(ctx, &ueventv1.GetStatusRequest{})
		if err == nil {
			none := "none of them has a node"
			if c.subsystem != "" {
				none = fmt.Sprintf("none with a node is of the subsystem %q", c.subsystem)
			}
			row(c.out, "No devices: "+cmp.Or(status.GetInactiveReason(), none)+".")
		}
		return err
	}
	table := tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
	if c.path == "" {
		row(table, "NODE", "NUMBER", "MODE", "OWNER", "RULE")
	}
	for _, d := range reply.GetDevices() {
		number := fmt.Sprintf("%s %d:%d", map[bool]string{false: "c", true: "b"}[d.GetBlock()], d.GetMajor(), d.GetMinor())
		mode, owner := fmt.Sprintf("%04o", d.GetMode()), fmt.Sprintf("%d:%d", d.GetUid(), d.GetGid())
		rule := "-"
		if r := d.GetRule(); r != nil {
			rule = r.GetOrigin() + ": " + r.GetPattern()
		}
		if c.path == "" {
			row(table, append(d.GetNodes(), d.GetDevpath())[0], number, mode, owner, rule)
			continue
		}
		row(table, "devpath:", d.GetDevpath())
		row(table, "subsystem:", d.GetSubsystem())
		row(table, "number:", number)
		labelEach(table, "node:", d.GetNodes())
		labelEach(table, "link:", d.GetLinks())
		row(table, "mode:", mode)
		row(table, "owner:", owner)
		row(table, "rule:", rule)
	}
	return table.Flush()
}

func labelEach(table io.Writer, label string, values []string) {
	for _, value := range values {
		row(table, label, value)
	}
}

func (c *devicesCall) status(ctx context.Context) error {
	reply, err := c.client.GetStatus(ctx, &ueventv1.GetStatusRequest{})
	if err != nil {
		return err
	}
	if c.asJSON {
		return printJSON(c.out, reply)
	}
	table := tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
	switch {
	case reply.GetInactiveReason() != "":
		row(table, "inactive:", reply.GetInactiveReason())
	case reply.GetColdbootDone():
		row(table, "coldboot:", "done in "+reply.GetColdbootTime().AsDuration().Round(time.Millisecond).String())
	default:
		row(table, "coldboot:", "under way")
	}
	row(table, "events:", fmt.Sprint(reply.GetEvents()))
	row(table, "overflows:", fmt.Sprint(reply.GetOverflows()))
	labelEach(table, "file:", reply.GetFiles())
	labelEach(table, "problem:", reply.GetProblems())
	if modules := reply.GetModules(); modules != nil {
		row(table, "modules:", strings.Join(modules, " "))
	}
	labelEach(table, "awaited firmware:", reply.GetPendingFirmware())
	return table.Flush()
}

func (c *devicesCall) watch(ctx context.Context) error {
	stream, err := c.client.WatchEvents(ctx, &ueventv1.WatchEventsRequest{Subsystem: c.subsystem})
	if err != nil {
		return err
	}
	// A script can wait for this line before it causes events. A refusal has no headers.
	if headers, _ := stream.Header(); headers != nil {
		if c.watched {
			Complain("ueventd was restarted; the events of the time between are not shown")
		}
		c.watched = true
		Complain("watching")
	}
	for {
		event, err := stream.Recv()
		if err != nil {
			return err
		}
		if !c.asJSON {
			words := []string{event.GetAction(), event.GetSubsystem(), event.GetDevpath()}
			row(c.out, strings.Join(append(words, event.GetDevice().GetNodes()...), " "))
			continue
		}
		if err := printMessage(c.out, protojson.MarshalOptions{}, event); err != nil {
			return err
		}
	}
}

func (c *devicesCall) trigger(ctx context.Context) error {
	reply, err := c.client.Trigger(ctx, &ueventv1.TriggerRequest{Action: c.action, Subsystem: c.subsystem, Devpath: c.path})
	if err != nil || !c.asJSON {
		return err
	}
	return printJSON(c.out, reply)
}

func (c *devicesCall) settle(ctx context.Context) error {
	// Cancelled, and not given a deadline, so that the error is this one alone.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer time.AfterFunc(c.timeout, cancel).Stop()
	reply, err := c.client.Settle(ctx, &ueventv1.SettleRequest{})
	if err != nil && errors.Is(ctx.Err(), context.Canceled) {
		return fmt.Errorf(`the devices did not settle within %v; see "initkit devices status"`, c.timeout)
	}
	if err != nil || !c.asJSON {
		return err
	}
	return printJSON(c.out, reply)
}

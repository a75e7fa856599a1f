package cli

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/initkit/initkit/internal/proc"
	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
)

func statusCommand() *cobra.Command {
	var asJSON, withUsage bool
	cmd := &cobra.Command{
		Use:     "status [SERVICE]",
		Short:   "Show the running device's services, or one in detail",
		Example: "  initkit status\n  initkit status zygote --json",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return callSupervisor(cmd.Context(), func(ctx context.Context, client *supervisorv1.Client) error {
				return showStatus(ctx, client, cmd.OutOrStdout(), args, asJSON, withUsage)
			})
		},
	}
	cmd.ValidArgsFunction = completeFirst(serviceNames)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the API's answer as JSON")
	// Scripts that read the table keep its columns.
	cmd.Flags().BoolVar(&withUsage, "usage", term.IsTerminal(1), "add memory, CPU time and tasks to the list; on a terminal that is the default")
	return cmd
}

func showStatus(ctx context.Context, client *supervisorv1.Client, out io.Writer, args []string, asJSON, withUsage bool) error {
	var one *supervisorv1.GetServiceResponse
	var all *supervisorv1.ListServicesResponse
	var err error
	if len(args) == 1 {
		one, err = client.GetService(ctx, &supervisorv1.GetServiceRequest{Name: args[0], WithUsage: true})
	} else {
		all, err = client.ListServices(ctx, &supervisorv1.ListServicesRequest{WithUsage: withUsage || asJSON})
	}
	switch {
	case err != nil:
		return err
	case asJSON && one != nil:
		return printJSON(out, one)
	case asJSON:
		return printJSON(out, all)
	}
	device, err := client.GetStatus(ctx, &supervisorv1.GetStatusRequest{})
	if err != nil {
		return err
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	if one != nil {
		printService(ctx, table, one.GetService(), device)
	} else {
		printDevice(table, all.GetServices(), device, withUsage)
	}
	return table.Flush()
}

// headline says what the device as a whole is doing.
func headline(device *supervisorv1.GetStatusResponse) string {
	text := fmt.Sprintf("%s, up %s", word(device.GetPhase(), "PHASE_"), age(device.GetBootTime(), device))
	if command := device.GetCurrentCommand(); command.GetPosition() != nil {
		text += fmt.Sprintf("; the queue is at %s: %s", place(command.GetPosition()), strings.Join(command.GetWords(), " "))
	}
	return text
}

func printDevice(table io.Writer, services []*supervisorv1.Service, device *supervisorv1.GetStatusResponse, withUsage bool) {
	row(table, headline(device))
	if len(services) == 0 {
		row(table, "No services are defined.")
		return
	}
	add := func(cells ...string) {
		if !withUsage {
			cells = slices.Delete(cells, len(cells)-4, len(cells)-1)
		}
		row(table, cells...)
	}
	add("SERVICE", "STATE", "PID", "FOR", "STARTS", "MEMORY", "CPU", "TASKS", "WHY")
	for _, s := range services {
		memory, cpu, tasks := usage(s)
		add(s.GetName(), word(s.GetState(), "SERVICE_STATE_"), pid(s), age(s.GetSince(), device),
			strconv.Itoa(int(s.GetStartCount())), memory, cpu, tasks, why(s))
	}
}

func printService(ctx context.Context, table io.Writer, s *supervisorv1.Service, device *supervisorv1.GetStatusResponse) {
	var flags []string
	for i, set := range []bool{s.GetDisabled(), s.GetOneshot(), s.GetCritical()} {
		if set {
			flags = append(flags, []string{"disabled", "oneshot", "critical"}[i])
		}
	}
	row(table, "service:", s.GetName())
	row(table, "state:", word(s.GetState(), "SERVICE_STATE_"))
	row(table, "for:", age(s.GetSince(), device))
	row(table, "why:", why(s))
	if text := s.GetStatusText(); text != "" {
		row(table, "it says:", text)
	}
	row(table, "pid:", pid(s))
	if memory, cpu, tasks := usage(s); s.GetUsage() != nil {
		row(table, "memory:", memory)
		row(table, "cpu:", cpu)
		row(table, "tasks:", tasks)
	}
	row(table, "starts:", strconv.Itoa(int(s.GetStartCount())))
	if exit := s.GetLastExit(); exit != nil {
		ended := proc.Exit{Code: exit.GetCode(), Signal: unix.Signal(exit.GetSignal()), Unknown: exit.GetStatus() == nil}
		row(table, "last exit:", ended.String())
	}
	label := "last lines:"
	for _, line := range lastLines(ctx, s.GetName(), nil) {
		row(table, label, line)
		label = ""
	}
	row(table, "command:", strings.Join(s.GetCommand(), " "))
	row(table, "classes:", strings.Join(s.GetClasses(), " "))
	if len(flags) > 0 {
		row(table, "flags:", strings.Join(flags, " "))
	}
	row(table, "defined at:", place(s.GetPosition()))
}

func why(s *supervisorv1.Service) string {
	if s.GetState() == supervisorv1.ServiceState_SERVICE_STATE_RUNNING && !s.GetReady() {
		return "not ready yet; " + s.GetReason()
	}
	return s.GetReason()
}

func usage(s *supervisorv1.Service) (memory, cpu, tasks string) {
	u := s.GetUsage()
	if u == nil {
		return "-", "-", "-"
	}
	return fmt.Sprintf("%.1fM", float64(u.GetMemoryBytes())/(1<<20)), fmt.Sprintf("%.1fs", u.GetCpuTime().AsDuration().Seconds()), strconv.Itoa(int(u.GetTasks()))
}

func place(p *supervisorv1.Position) string { return fmt.Sprintf("%s:%d", p.GetFile(), p.GetLine()) }

func pid(s *supervisorv1.Service) string {
	if s.GetPid() == 0 {
		return "-"
	}
	return strconv.Itoa(int(s.GetPid()))
}

func age(since *durationpb.Duration, device *supervisorv1.GetStatusResponse) string {
	if since == nil {
		return "-"
	}
	return (device.GetTime().AsDuration() - since.AsDuration()).Truncate(time.Second).String()
}

package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/initkit/initkit/deploy/internal/daemons"
	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/sockets"
	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
)

// restarted is the outcome for one name. A pid is 0 where there is no process.
type restarted struct {
	Name   string `json:"name"`
	OldPID int32  `json:"oldPid"`
	PID    int32  `json:"pid"`
	// state is what a service does that has no process.
	state string
}

// restartStep restarts one daemon or service, which has been checked.
type restartStep func(context.Context) (restarted, error)

func restartCommand() *cobra.Command {
	var asJSON bool
	var timeout time.Duration
	cmd := &cobra.Command{
		Use:   "restart NAME...",
		Short: "Restart daemons or services; with a replaced program, that is an upgrade",
		Long: "Restart each daemon or service in turn, and wait until the daemon answers or the service is ready. Services run on\n" +
			"while a daemon restarts. Nothing is restarted if a daemon's program cannot run, or cannot read the saved state.",
		Example: "  initkit restart supervisord\n  initkit restart propd supervisord logd\n  initkit restart camera",
		Args:    cobra.MinimumNArgs(1),
		ValidArgsFunction: func(cmd *cobra.Command, _ []string, begun string) ([]string, cobra.ShellCompDirective) {
			core := func(context.Context) []string { return []string{"propd", "supervisord"} }
			return completeFirst(core, serviceNames)(cmd, nil, begun)
		},
		RunE: func(cmd *cobra.Command, names []string) error {
			done, err := restartAll(cmd.Context(), names, timeout)
			return errors.Join(err, printRestarted(cmd.OutOrStdout(), done, asJSON))
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print each outcome as a line of JSON")
	cmd.Flags().DurationVar(&timeout, "timeout", time.Minute, "give up waiting after this long")
	return cmd
}

func restartAll(ctx context.Context, names []string, timeout time.Duration) (done []restarted, err error) {
	steps := make([]restartStep, len(names))
	for i, name := range names {
		if steps[i], err = planRestart(ctx, name); err != nil {
			return nil, fmt.Errorf("nothing was restarted: %w", err)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	for i, step := range steps {
		outcome, err := step(ctx)
		if deadline, _ := ctx.Deadline(); err != nil && !time.Now().Before(deadline) {
			err = fmt.Errorf("%s is not back yet (see --timeout); the console may say why", names[i])
		}
		if err != nil {
			return done, err
		}
		done = append(done, outcome)
	}
	return done, nil
}

func planRestart(ctx context.Context, name string) (restartStep, error) {
	d, isDaemon := daemons.Named(name)
	if d.Core {
		return planCoreRestart(ctx, d)
	}
	var reply *supervisorv1.GetServiceResponse
	err := callSupervisor(ctx, func(ctx context.Context, client *supervisorv1.Client) (err error) {
		reply, err = client.GetService(ctx, &supervisorv1.GetServiceRequest{Name: name})
		return err
	})
	if err != nil {
		return nil, err
	}
	// A service of the user's own may have a daemon's name.
	_, err = os.Stat(layout.SocketDir + "/" + sockets.API(name).Name)
	if isDaemon = isDaemon && err == nil && reply.GetService().GetCommand()[0] == d.Program(); isDaemon {
		if err := d.Vet(ctx); err != nil {
			return nil, err
		}
	}
	return func(ctx context.Context) (restarted, error) {
		outcome, err := restartService(ctx, reply.GetService())
		if err == nil && isDaemon {
			err = d.Ask(ctx)
		}
		return outcome, err
	}, nil
}

func planCoreRestart(ctx context.Context, d daemons.Daemon) (restartStep, error) {
	if _, err := os.Stat(supervisorv1.Socket); err != nil {
		return nil, fmt.Errorf("no device is running here (there is no %s)", supervisorv1.Socket)
	}
	if os.Geteuid() != 0 {
		return nil, fmt.Errorf("only root may restart %s", d.Name)
	}
	return func(ctx context.Context) (restarted, error) {
		old, now, err := d.Replace(ctx)
		return restarted{Name: d.Name, OldPID: int32(old.PID), PID: int32(now.PID)}, err
	}, d.Vet(ctx)
}

// restartService waits until the service is ready, or has failed to get there.
func restartService(ctx context.Context, old *supervisorv1.Service) (restarted, error) {
	// The API has no event for all that ends the wait.
	const pause = 20 * time.Millisecond
	var s *supervisorv1.Service
	err := followDaemon(ctx, supervisorv1.Socket, supervisorv1.Dial, func(ctx context.Context, client *supervisorv1.Client) error {
		if s == nil {
			reply, err := client.RestartService(ctx, &supervisorv1.RestartServiceRequest{Name: old.GetName()})
			if s = reply.GetService(); err != nil {
				return err
			}
		}
		for isOnItsWay(s) {
			time.Sleep(pause)
			reply, err := client.GetService(ctx, &supervisorv1.GetServiceRequest{Name: old.GetName()})
			if err != nil {
				return err
			}
			s = reply.GetService()
		}
		return nil
	})
	if err == nil && hasFailed(s) {
		err = fmt.Errorf("service %s did not stay up: %s", s.GetName(), s.GetReason())
	}
	return restarted{old.GetName(), old.GetPid(), s.GetPid(), word(s.GetState(), "SERVICE_STATE_")}, err
}

func isOnItsWay(s *supervisorv1.Service) bool {
	switch s.GetState() {
	case supervisorv1.ServiceState_SERVICE_STATE_RUNNING:
		return !s.GetReady()
	case supervisorv1.ServiceState_SERVICE_STATE_STOPPED, supervisorv1.ServiceState_SERVICE_STATE_RESTARTING, supervisorv1.ServiceState_SERVICE_STATE_LISTENING:
		return false
	default:
		return true
	}
}

// hasFailed leaves out a oneshot that has done its job.
func hasFailed(s *supervisorv1.Service) bool {
	exit := s.GetLastExit()
	finished := s.GetOneshot() && exit.GetStatus() != nil && exit.GetCode() == 0 && exit.GetSignal() == 0
	return s.GetPid() == 0 && s.GetState() != supervisorv1.ServiceState_SERVICE_STATE_LISTENING && !finished
}

func printRestarted(out io.Writer, done []restarted, asJSON bool) error {
	for _, r := range done {
		var line string
		switch {
		case asJSON:
			data, _ := json.Marshal(r) // It is plain data.
			line = string(console.EscapeJSON(data))
		case r.PID == 0:
			line = console.Escape(fmt.Sprintf("%s was restarted, and is %s", r.Name, r.state))
		default:
			line = console.Escape(fmt.Sprintf("%s was restarted, and has pid %d", r.Name, r.PID))
		}
		if _, err := fmt.Fprintln(out, line); err != nil {
			return err
		}
	}
	return nil
}

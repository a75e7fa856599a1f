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

// patience is how long each may take to be ready, and how long a service must then stay up.
type patience struct{ timeout, settle time.Duration }

// restartStep restarts one daemon or service, which has been checked.
type restartStep func(context.Context) (restarted, error)

func restartCommand() *cobra.Command {
	var asJSON bool
	var p patience
	cmd := &cobra.Command{
		Use:   "restart NAME...",
		Short: "Restart daemons or services; with a replaced program, that is an upgrade",
		Long: "Restart each daemon or service in turn, and wait until the daemon answers, or until the service is ready and has\n" +
			"stayed up for a second. A oneshot service must exit with 0. The first failure ends the list.\n" +
			"Services run on while a daemon restarts. Nothing is restarted if a daemon's program cannot run, or cannot read the saved state.",
		Example: "  initkit restart supervisord\n  initkit restart propd supervisord logd\n  initkit restart camera",
		Args:    cobra.MinimumNArgs(1),
		ValidArgsFunction: func(cmd *cobra.Command, _ []string, begun string) ([]string, cobra.ShellCompDirective) {
			core := func(context.Context) []string { return []string{"propd", "supervisord"} }
			return completeFirst(core, serviceNames)(cmd, nil, begun)
		},
		RunE: func(cmd *cobra.Command, names []string) error {
			if p.settle < 0 {
				return Exit(2, errors.New("--settle must not be negative"))
			}
			done, err := restartAll(cmd.Context(), names, p)
			printErr := printRestarted(cmd.OutOrStdout(), done, asJSON)
			if failure, ok := errors.AsType[didNotStayUpError](err); ok {
				failure.complain()
				return Exit(1, nil)
			}
			return errors.Join(err, printErr)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print each outcome as a line of JSON")
	cmd.Flags().DurationVar(&p.timeout, "timeout", time.Minute, "each must be ready within this long")
	cmd.Flags().DurationVar(&p.settle, "settle", time.Second, "a service must stay up for this long once it is ready")
	return cmd
}

func restartAll(ctx context.Context, names []string, p patience) (done []restarted, err error) {
	steps := make([]restartStep, len(names))
	for i, name := range names {
		steps[i], err = planRestart(ctx, name, p)
		if err != nil {
			return nil, fmt.Errorf("nothing was restarted: %w", err)
		}
	}
	for i, step := range steps {
		outcome, err := step(ctx)
		if errors.Is(err, context.DeadlineExceeded) {
			err = fmt.Errorf("%s is not back yet (see --timeout); the console may say why", names[i])
		}
		if err != nil {
			return done, err
		}
		done = append(done, outcome)
	}
	return done, nil
}

// within limits a step. Whatever goes wrong once the time is up is reported as that.
func within(limit time.Duration, step restartStep) restartStep {
	return func(ctx context.Context) (restarted, error) {
		deadline := time.Now().Add(limit)
		ctx, cancel := context.WithDeadline(ctx, deadline)
		defer cancel()
		outcome, err := step(ctx)
		if err != nil && !time.Now().Before(deadline) {
			err = context.DeadlineExceeded
		}
		return outcome, err
	}
}

func planRestart(ctx context.Context, name string, p patience) (restartStep, error) {
	if d, _ := daemons.Named(name); d.Core {
		step, err := planCoreRestart(ctx, d)
		return within(p.timeout, step), err
	}
	var reply *supervisorv1.GetServiceResponse
	err := callSupervisor(ctx, func(ctx context.Context, client *supervisorv1.Client) (err error) {
		reply, err = client.GetService(ctx, &supervisorv1.GetServiceRequest{Name: name})
		return err
	})
	if err != nil {
		return nil, err
	}
	d, isDaemon := daemonOf(reply.GetService())
	if isDaemon {
		p.settle = 0 // Its answer shows that it works.
		if err := d.Vet(ctx); err != nil {
			return nil, err
		}
	}
	// The trial keeps its own time. This limit is for a daemon that does not answer.
	return within(p.timeout+p.settle+time.Second, func(ctx context.Context) (restarted, error) {
		outcome, err := restartService(ctx, reply.GetService(), p)
		if err == nil && isDaemon {
			err = d.Ask(ctx)
		}
		return outcome, err
	}), nil
}

// daemonOf returns the daemon that a service runs. A service of the user's own may have a daemon's name.
func daemonOf(s *supervisorv1.Service) (daemons.Daemon, bool) {
	d, isNamed := daemons.Named(s.GetName())
	_, err := os.Stat(layout.SocketDir + "/" + sockets.API(s.GetName()).Name)
	return d, isNamed && err == nil && s.GetCommand()[0] == d.Program()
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

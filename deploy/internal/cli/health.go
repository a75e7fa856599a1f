package cli

import (
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/initkit/initkit/deploy/internal/daemons"
	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/fstab"
	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
	"github.com/initkit/initkit/proto/sysprop"
)

// health is the verdict on a device.
type health struct {
	Healthy  bool      `json:"healthy"`
	Problems []problem `json:"problems"`
}

// problem is what is wrong with a service, a daemon or the device.
type problem struct {
	Name string `json:"name"`
	Text string `json:"text"`
}

func healthCommand() *cobra.Command {
	var asJSON bool
	var wait time.Duration
	cmd := &cobra.Command{
		Use:   "health",
		Short: "Say whether the device is healthy, with the status 0 or 1",
		Long: "Say whether the device is healthy: it has booted, its fstab is mounted, its daemons answer, and no service\n" +
			"has failed or is still on its way to being ready. The status is 0 if so, and 1 if not.",
		Example: "  initkit health\n  initkit health --wait 30s --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			verdict, err := awaitHealth(cmd.Context(), wait)
			if err == nil {
				err = verdict.print(cmd.OutOrStdout(), asJSON)
			}
			if err == nil && !verdict.Healthy {
				return Exit(1, nil)
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the verdict and the problems as JSON")
	cmd.Flags().DurationVar(&wait, "wait", 0, "give the device this long to become healthy")
	return cmd
}

func awaitHealth(ctx context.Context, wait time.Duration) (health, error) {
	const pause = 100 * time.Millisecond // A failure fades with time, and no event tells of that.
	deadline := time.Now().Add(wait)
	for {
		problems, err := findProblems(ctx)
		if err != nil || len(problems) == 0 || !time.Now().Before(deadline) {
			return health{Healthy: len(problems) == 0, Problems: problems}, err
		}
		time.Sleep(pause)
	}
}

func findProblems(ctx context.Context) ([]problem, error) {
	var device *supervisorv1.GetStatusResponse
	var list *supervisorv1.ListServicesResponse
	err := callSupervisor(ctx, func(ctx context.Context, client *supervisorv1.Client) (err error) {
		device, err = client.GetStatus(ctx, &supervisorv1.GetStatusRequest{})
		if err == nil {
			list, err = client.ListServices(ctx, &supervisorv1.ListServicesRequest{})
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	problems := []problem{}
	if device.GetPhase() != supervisorv1.Phase_PHASE_RUNNING {
		problems = append(problems, problem{"device", headline(device)})
	}
	problems = append(problems, failedMounts()...)
	propd, _ := daemons.Named("propd")
	toAsk := []daemons.Daemon{propd}
	for _, s := range list.GetServices() {
		if s.GetProblem() != "" {
			problems = append(problems, problem{s.GetName(), s.GetProblem()})
		} else if d, ok := daemonOf(s); ok && s.GetPid() != 0 {
			toAsk = append(toAsk, d)
		}
	}
	for _, d := range toAsk {
		if !answers(ctx, d) {
			problems = append(problems, problem{d.Name, "it does not answer"})
		}
	}
	return problems, nil
}

var openArea = sync.OnceValues(func() (*sysprop.Reader, error) { return sysprop.Open(sysprop.Dir) })

func failedMounts() (problems []problem) {
	area, err := openArea()
	if err != nil {
		return []problem{{"propd", err.Error()}}
	}
	stages, _ := area.List(fstab.FailureProperty) // It has the areas that it could read.
	for _, stage := range stages {
		if stage.Value != "" {
			problems = append(problems, problem{"mount_all", stage.Value})
		}
	}
	return problems
}

func answers(ctx context.Context, d daemons.Daemon) bool {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	return d.Ask(ctx) == nil
}

func (h health) print(out io.Writer, asJSON bool) error {
	if asJSON {
		return WriteJSON(out, h)
	}
	text := "healthy\n"
	if !h.Healthy {
		text = "not healthy\n"
	}
	for _, p := range h.Problems {
		text += console.Escape(fmt.Sprintf("  %s: %s", p.Name, p.Text)) + "\n"
	}
	_, err := io.WriteString(out, text)
	return err
}

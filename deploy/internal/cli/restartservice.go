package cli

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/initkit/initkit/internal/console"
	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
)

// didNotStayUpError is a service that failed after its restart, with what it printed.
type didNotStayUpError struct {
	service, reason string
	output          []string
}

func (e didNotStayUpError) Error() string {
	return fmt.Sprintf("service %s did not stay up: %s", e.service, e.reason)
}

func (e didNotStayUpError) complain() {
	Complain(e.Error())
	for _, line := range e.output {
		fmt.Fprintln(os.Stderr, "  "+console.Escape(line))
	}
}

// trial follows a service from its restart until it has stayed up or failed.
type trial struct {
	settle time.Duration
	// latest is nil until the restart has been asked for.
	latest *supervisorv1.Service
	// pid is that of the first process that was seen.
	pid        int32
	readySince time.Time
}

// see takes in the service's state, and reports whether the trial is over.
func (t *trial) see(s *supervisorv1.Service) (over bool) {
	t.latest = s
	t.pid = cmp.Or(t.pid, s.GetPid())
	if t.pid != 0 && s.GetPid() != t.pid {
		return true
	}
	switch s.GetState() {
	case supervisorv1.ServiceState_SERVICE_STATE_STOPPED, supervisorv1.ServiceState_SERVICE_STATE_RESTARTING, supervisorv1.ServiceState_SERVICE_STATE_LISTENING:
		return true
	default:
	}
	if !s.GetReady() {
		return false
	}
	if t.readySince.IsZero() {
		t.readySince = time.Now()
	}
	return time.Since(t.readySince) >= t.settle
}

// failed leaves out a service that is meant to end, and has ended well.
func (t *trial) failed() bool {
	s, exit := t.latest, t.latest.GetLastExit()
	if s.GetPid() != 0 {
		return s.GetPid() != t.pid
	}
	finished := s.GetOneshot() && exit.GetStatus() != nil && exit.GetCode() == 0 && exit.GetSignal() == 0
	return s.GetProblem() != "" || s.GetState() != supervisorv1.ServiceState_SERVICE_STATE_LISTENING && !finished
}

// restartService waits until the service is ready and has stayed up, or has failed.
func restartService(ctx context.Context, old *supervisorv1.Service, settle time.Duration) (restarted, error) {
	const pause = 20 * time.Millisecond // The API has no event for all that ends the wait.
	name, began, t := old.GetName(), timestamppb.Now(), trial{settle: settle}
	err := followDaemon(ctx, supervisorv1.Socket, supervisorv1.Dial, func(ctx context.Context, client *supervisorv1.Client) error {
		s := t.latest
		if s == nil {
			reply, err := client.RestartService(ctx, &supervisorv1.RestartServiceRequest{Name: name})
			if err != nil {
				return err
			}
			s = reply.GetService()
		}
		for !t.see(s) {
			time.Sleep(pause)
			reply, err := client.GetService(ctx, &supervisorv1.GetServiceRequest{Name: name})
			if err != nil {
				return err
			}
			s = reply.GetService()
		}
		return nil
	})
	if err == nil && t.failed() {
		err = didNotStayUpError{name, t.latest.GetReason(), lastLines(ctx, name, began)}
	}
	return restarted{name, old.GetPid(), t.latest.GetPid(), word(t.latest.GetState(), "SERVICE_STATE_")}, err
}

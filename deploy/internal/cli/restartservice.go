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
	patience
	began time.Time
	// latest is nil until the restart has been asked for.
	latest *supervisorv1.Service
	// pid is that of the first process that was seen.
	pid        int32
	readySince time.Time
	// late is set if it was not ready in time.
	late bool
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
	if !s.GetReady() || mustEnd(s) {
		t.late = time.Since(t.began) >= t.timeout
		return t.late
	}
	if t.readySince.IsZero() {
		t.readySince = time.Now()
	}
	return time.Since(t.readySince) >= t.settle
}

// mustEnd reports whether a service is ready only once it has exited.
func mustEnd(s *supervisorv1.Service) bool { return s.GetOneshot() && !s.GetAnnouncesReady() }

// whyLate says what a service that is late still does.
func whyLate(s *supervisorv1.Service) string {
	if mustEnd(s) && s.GetReady() {
		return "it is oneshot, and has not exited"
	}
	return cmp.Or(s.GetProblem(), s.GetReason())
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
func restartService(ctx context.Context, old *supervisorv1.Service, p patience) (restarted, error) {
	const pause = 20 * time.Millisecond // The API has no event for all that ends the wait.
	name := old.GetName()
	t := trial{patience: p, began: time.Now()}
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
	switch {
	case err != nil:
	case t.late:
		err = fmt.Errorf("%s is not back yet (see --timeout): %s", name, whyLate(t.latest))
	case t.failed():
		err = didNotStayUpError{name, t.latest.GetReason(), lastLines(ctx, name, timestamppb.New(t.began))}
	}
	return restarted{name, old.GetPid(), t.latest.GetPid(), word(t.latest.GetState(), "SERVICE_STATE_")}, err
}

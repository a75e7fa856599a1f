// Package supervisor puts watchdogd's questions to supervisord, which answers
// each from its main loop.
package supervisor

import (
	"context"
	"errors"
	"os"
	"time"

	"google.golang.org/grpc"

	"github.com/initkit/initkit/internal/layout"
	pb "github.com/initkit/initkit/proto/supervisor/v1"
	"github.com/initkit/initkit/watchdogd/internal/policy"
)

// pause keeps a supervisord that fails every call from being asked in a tight loop.
const pause = 50 * time.Millisecond

// rescueCheck is how often a question that has no answer yet looks for a rescue shell.
const rescueCheck = 500 * time.Millisecond

var errRescue = errors.New("a rescue shell is open")

// Client outlasts restarts of supervisord.
type Client struct {
	*pb.Client
	now func() time.Duration
}

// Dial returns a client that gives times on the clock now.
func Dial(socket string, now func() time.Duration) (Client, error) {
	client, err := pb.Dial(socket, grpc.WithDefaultCallOptions(grpc.WaitForReady(true)))
	return Client{client, now}, err
}

// Ask tries until it has an answer, or ctx ends. A person at PID 1's rescue shell
// stands in for supervisord.
func (c Client) Ask(ctx context.Context, withServices bool) (policy.System, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() {
		for ticks := time.Tick(rescueCheck); ctx.Err() == nil; {
			select {
			case <-ctx.Done():
			case <-ticks:
				if _, err := os.Stat(layout.Rescue); err == nil {
					cancel(errRescue)
				}
			}
		}
	}()
	for {
		system, err := c.askOnce(ctx, withServices)
		if err == nil {
			return system, nil
		}
		select {
		case <-ctx.Done():
			if errors.Is(context.Cause(ctx), errRescue) {
				return policy.System{}, nil
			}
			return policy.System{}, ctx.Err()
		case <-time.After(pause):
		}
	}
}

func (c Client) askOnce(ctx context.Context, withServices bool) (policy.System, error) {
	var list *pb.ListServicesResponse
	if withServices {
		var err error
		if list, err = c.ListServices(ctx, &pb.ListServicesRequest{}); err != nil {
			return policy.System{}, err
		}
	}
	status, err := c.GetStatus(ctx, &pb.GetStatusRequest{})
	// supervisord's clock runs on in suspend, so only an age carries over.
	offset := c.now() - status.GetTime().AsDuration()
	system := policy.System{ShuttingDown: status.GetPhase() == pb.Phase_PHASE_SHUTTING_DOWN, Active: map[policy.Name]time.Duration{}}
	for _, s := range list.GetServices() {
		if state := s.GetState(); state != pb.ServiceState_SERVICE_STATE_STOPPED && state != pb.ServiceState_SERVICE_STATE_RESTARTING {
			system.Active[policy.Name(s.GetName())] = s.GetSince().AsDuration() + offset
		}
	}
	return system, err
}

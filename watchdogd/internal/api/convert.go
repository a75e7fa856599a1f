package api

import (
	"strings"

	"golang.org/x/sys/unix"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/initkit/initkit/proto/watchdog/v1"
	"github.com/initkit/initkit/watchdogd/internal/feeder"
)

var causes = []struct {
	flag  int
	cause pb.ResetCause
}{
	{unix.WDIOF_CARDRESET, pb.ResetCause_RESET_CAUSE_WATCHDOG},
	{unix.WDIOF_OVERHEAT, pb.ResetCause_RESET_CAUSE_OVERHEAT},
	{unix.WDIOF_FANFAULT, pb.ResetCause_RESET_CAUSE_FAN_FAULT},
	{unix.WDIOF_EXTERN1, pb.ResetCause_RESET_CAUSE_EXTERNAL_1},
	{unix.WDIOF_EXTERN2, pb.ResetCause_RESET_CAUSE_EXTERNAL_2},
	{unix.WDIOF_POWERUNDER, pb.ResetCause_RESET_CAUSE_UNDER_VOLTAGE},
	{unix.WDIOF_POWEROVER, pb.ResetCause_RESET_CAUSE_OVER_VOLTAGE},
}

func toStatus(s feeder.Status, starvedBecause string) *pb.GetStatusResponse {
	reply := &pb.GetStatusResponse{
		State:     pb.State_STATE_FEEDING,
		Reason:    s.Reason,
		Identity:  strings.ToValidUTF8(s.Identity, "?"),
		LastReset: &pb.LastReset{StarvedBecause: starvedBecause},
	}
	switch {
	case s.Disarmed:
		reply.State, reply.Reason = pb.State_STATE_DISARMED, `on request; "initkit watchdog arm" undoes it`
	case !s.Open:
		reply.State = pb.State_STATE_WAITING
	case s.Reason != "":
		reply.State = pb.State_STATE_STARVING
	}
	if s.Open {
		reply.Timeout, reply.Interval, reply.TimeLeft = durationpb.New(s.Timeout), durationpb.New(s.Period), durationpb.New(s.TimeLeft)
	}
	for _, c := range causes {
		if s.BootStatus&c.flag != 0 {
			reply.LastReset.Causes = append(reply.LastReset.Causes, c.cause)
		}
	}
	for _, c := range s.Clients {
		client := &pb.Registration{Name: string(c.Name), Timeout: durationpb.New(c.Timeout), Service: c.Service, Uid: uint32(c.UID)}
		if c.HasDeadline {
			client.TimeLeft = durationpb.New(c.TimeLeft)
		}
		reply.Clients = append(reply.Clients, client)
	}
	return reply
}

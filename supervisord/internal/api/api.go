// Package api is supervisord's gRPC layer.
package api

import (
	"context"
	"fmt"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/grpcserve"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
	pb "github.com/initkit/initkit/proto/supervisor/v1"
	"github.com/initkit/initkit/supervisord/internal/cgroup"
	"github.com/initkit/initkit/supervisord/internal/core"
	"github.com/initkit/initkit/supervisord/internal/live"
)

var rules = grpcserve.Access{
	pb.SupervisorService_GetStatus_FullMethodName:      grpcserve.Anyone(),
	pb.SupervisorService_ListServices_FullMethodName:   grpcserve.Anyone(),
	pb.SupervisorService_GetService_FullMethodName:     grpcserve.Anyone(),
	pb.SupervisorService_Wait_FullMethodName:           grpcserve.Anyone(),
	pb.SupervisorService_WatchEvents_FullMethodName:    grpcserve.Only(ids.Root, ids.System),
	pb.SupervisorService_Explain_FullMethodName:        grpcserve.Only(ids.Root, ids.System),
	pb.SupervisorService_GetTimeline_FullMethodName:    grpcserve.Only(ids.Root, ids.System),
	pb.SupervisorService_StartService_FullMethodName:   grpcserve.Only(ids.Root, ids.System),
	pb.SupervisorService_StopService_FullMethodName:    grpcserve.Only(ids.Root, ids.System),
	pb.SupervisorService_RestartService_FullMethodName: grpcserve.Only(ids.Root, ids.System),
	pb.SupervisorService_Trigger_FullMethodName:        grpcserve.Only(ids.Root),
	pb.SupervisorService_Reload_FullMethodName:         grpcserve.Only(ids.Root),
}

// Serve answers calls until ctx ends.
func Serve(ctx context.Context, listener gate.Listener, loop *live.Loop) error {
	server := grpcserve.New(rules)
	pb.RegisterSupervisorServiceServer(server, &service{loop: loop})
	return server.Serve(ctx, listener)
}

type service struct {
	pb.UnimplementedSupervisorServiceServer
	loop *live.Loop
}

// outcome is the status of a call that was refused, or whose context ended.
func outcome(refusal *core.Refusal, err error) error {
	if refusal != nil {
		return status.Error(live.Code(refusal), refusal.Message)
	}
	return status.FromContextError(err).Err()
}

func by(ctx context.Context, method string) string {
	caller := grpcserve.CallerOf(ctx)
	pid := proc.PID(caller.PID)
	return fmt.Sprintf("%s from %s", method, core.Caller{PID: pid, UID: caller.UID, Name: text(proc.Identify(pid).Name)})
}

func (s *service) GetStatus(ctx context.Context, _ *pb.GetStatusRequest) (*pb.GetStatusResponse, error) {
	var now core.Status
	_, err := s.loop.Do(ctx, func(m *core.Machine) { now = m.Status() })
	return toStatus(now), outcome(nil, err)
}

func (s *service) ListServices(ctx context.Context, r *pb.ListServicesRequest) (*pb.ListServicesResponse, error) {
	var services []core.ServiceInfo
	_, err := s.loop.Do(ctx, func(m *core.Machine) { services = m.Services() })
	reply, meter := &pb.ListServicesResponse{}, s.meter(r.GetWithUsage())
	for _, info := range services {
		reply.Services = append(reply.Services, toService(info, meter))
	}
	return reply, outcome(nil, err)
}

func (s *service) meter(wanted bool) *cgroup.Meter {
	if !wanted {
		return nil
	}
	return new(s.loop.Meter())
}

func (s *service) get(ctx context.Context, name string, withUsage bool) (*pb.Service, error) {
	var info core.ServiceInfo
	var refusal *core.Refusal
	_, err := s.loop.Do(ctx, func(m *core.Machine) { info, refusal = m.Service(rc.ServiceName(name)) })
	if err := outcome(refusal, err); err != nil {
		return nil, err
	}
	return toService(info, s.meter(withUsage)), nil
}

func (s *service) request(ctx context.Context, method string, verb rc.Verb, name string) (*pb.Service, error) {
	request := core.Request{Verb: verb, Service: rc.ServiceName(name), By: by(ctx, method), Hurry: true}
	if err := outcome(s.loop.Request(ctx, request)); err != nil {
		return nil, err
	}
	return s.get(ctx, name, false)
}

func (s *service) GetService(ctx context.Context, r *pb.GetServiceRequest) (*pb.GetServiceResponse, error) {
	found, err := s.get(ctx, r.GetName(), r.GetWithUsage())
	return &pb.GetServiceResponse{Service: found}, err
}

func (s *service) StartService(ctx context.Context, r *pb.StartServiceRequest) (*pb.StartServiceResponse, error) {
	after, err := s.request(ctx, "StartService", rc.Start, r.GetName())
	return &pb.StartServiceResponse{Service: after}, err
}

func (s *service) StopService(ctx context.Context, r *pb.StopServiceRequest) (*pb.StopServiceResponse, error) {
	after, err := s.request(ctx, "StopService", rc.Stop, r.GetName())
	return &pb.StopServiceResponse{Service: after}, err
}

func (s *service) RestartService(ctx context.Context, r *pb.RestartServiceRequest) (*pb.RestartServiceResponse, error) {
	after, err := s.request(ctx, "RestartService", rc.Restart, r.GetName())
	return &pb.RestartServiceResponse{Service: after}, err
}

// maxEventName keeps the queue bounded in bytes too.
const maxEventName = 256

func (s *service) Trigger(ctx context.Context, r *pb.TriggerRequest) (*pb.TriggerResponse, error) {
	if len(r.GetName()) > maxEventName {
		return nil, status.Errorf(codes.InvalidArgument, "an event's name has at most %d bytes", maxEventName)
	}
	event, err := rc.ParseEvent(r.GetName())
	if err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	var refusal *core.Refusal
	reason := by(ctx, "Trigger")
	_, err = s.loop.Do(ctx, func(m *core.Machine) { refusal = m.Trigger(event, reason) })
	return &pb.TriggerResponse{}, outcome(refusal, err)
}

func (s *service) Wait(ctx context.Context, r *pb.WaitRequest) (*pb.WaitResponse, error) {
	var holds func(core.Status) bool
	switch r.GetCondition() {
	case pb.WaitRequest_CONDITION_BOOTED:
		holds = func(now core.Status) bool { return now.Phase == core.Up }
	case pb.WaitRequest_CONDITION_IDLE, pb.WaitRequest_CONDITION_UNSPECIFIED:
		newest, err := s.loop.Sequence(ctx)
		if err != nil {
			return nil, err
		}
		holds = func(now core.Status) bool { return now.Idle && now.Cursor >= newest }
	default:
		return nil, status.Errorf(codes.InvalidArgument, "condition %d is not known", r.GetCondition())
	}
	for {
		var now core.Status
		changed, err := s.loop.Do(ctx, func(m *core.Machine) { now = m.Status() })
		switch {
		case err != nil:
			return nil, outcome(nil, err)
		case now.Phase == core.ShuttingDown:
			return nil, status.Error(codes.FailedPrecondition, "the device is shutting down")
		case holds(now):
			return &pb.WaitResponse{}, nil
		}
		await(ctx, changed)
	}
}

// await also returns when ctx ends, which the next Do then reports.
func await(ctx context.Context, changed <-chan struct{}) {
	select {
	case <-changed:
	case <-ctx.Done():
	}
}

// eventsPerTurn bounds what one watcher copies out of the loop at a time.
const eventsPerTurn = 256

func (s *service) WatchEvents(r *pb.WatchEventsRequest, stream grpc.ServerStreamingServer[pb.WatchEventsResponse]) error {
	ctx := stream.Context()
	after, resuming := r.GetAfterSequence(), r.AfterSequence != nil
	var end uint64
	for first := true; ; first, resuming = false, true {
		var records []core.Record
		var newest uint64
		changed, err := s.loop.Do(ctx, func(m *core.Machine) { records, newest = m.History(after, eventsPerTurn), m.Status().LastRecord })
		switch {
		case err != nil:
			return outcome(nil, err)
		case after > newest, resuming && len(records) > 0 && records[0].Sequence != after+1:
			return status.Errorf(codes.OutOfRange, "the events after %d are not kept (the newest is %d); watch again without after_sequence", after, newest)
		case first:
			end = newest
		}
		for _, record := range records {
			if err := stream.Send(&pb.WatchEventsResponse{Event: toEvent(record)}); err != nil {
				return err
			}
			after = record.Sequence
		}
		if r.GetHistoryOnly() && after >= end {
			return nil
		}
		if after == newest {
			await(ctx, changed)
		}
	}
}

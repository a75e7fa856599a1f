// Package api is ueventd's gRPC layer.
package api

import (
	"context"
	"errors"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/grpcserve"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/uevent"
	pb "github.com/initkit/initkit/proto/uevent/v1"
	"github.com/initkit/initkit/ueventd/internal/devices"
)

var rules = grpcserve.Access{
	pb.UeventService_GetStatus_FullMethodName:   grpcserve.Anyone(),
	pb.UeventService_ListDevices_FullMethodName: grpcserve.Anyone(),
	pb.UeventService_Settle_FullMethodName:      grpcserve.Anyone(),
	pb.UeventService_WatchEvents_FullMethodName: grpcserve.Only(ids.Root, ids.System),
	pb.UeventService_Trigger_FullMethodName:     grpcserve.Only(ids.Root),
	pb.UeventService_AddRule_FullMethodName:     grpcserve.Only(ids.Root),
}

// Serve answers calls until ctx ends.
func Serve(ctx context.Context, listener gate.Listener, m *devices.Manager) error {
	server := grpcserve.New(rules)
	pb.RegisterUeventServiceServer(server, service{m: m})
	return server.Serve(ctx, listener)
}

type service struct {
	pb.UnimplementedUeventServiceServer
	m *devices.Manager
}

func toError(err error) error {
	switch {
	case errors.Is(err, devices.ErrNoDevice):
		return status.Error(codes.NotFound, text(err.Error()))
	case errors.Is(err, devices.ErrLimit):
		return status.Error(codes.ResourceExhausted, err.Error())
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return status.FromContextError(err).Err()
	}
	return status.Error(codes.FailedPrecondition, text(err.Error()))
}

func (s service) GetStatus(context.Context, *pb.GetStatusRequest) (*pb.GetStatusResponse, error) {
	counts, firmware := s.m.Status()
	out := &pb.GetStatusResponse{
		ColdbootDone: counts.Coldboot > 0, Events: counts.Events, Overflows: counts.Overflows,
		Files: texts(s.m.Config.Files), Modules: texts(s.m.Modules.Loaded()), PendingFirmware: texts(firmware),
	}
	if out.GetColdbootDone() {
		out.ColdbootTime = durationpb.New(counts.Coldboot)
	}
	if s.m.Inactive != nil {
		out.InactiveReason = s.m.Inactive.Error()
	}
	for _, d := range s.m.Config.Diagnostics {
		out.Problems = append(out.Problems, text(d.String()))
	}
	return out, nil
}

func (s service) ListDevices(_ context.Context, r *pb.ListDevicesRequest) (*pb.ListDevicesResponse, error) {
	out := &pb.ListDevicesResponse{}
	devPath, _ := s.m.DevPath(r.GetPath()) // Then none matches.
	for _, d := range s.m.List() {
		if (r.GetPath() == "" || d.DevPath == devPath) && (r.GetSubsystem() == "" || r.GetSubsystem() == d.Subsystem) {
			out.Devices = append(out.Devices, toDevice(&d))
		}
	}
	if r.GetPath() != "" && out.GetDevices() == nil {
		return nil, status.Errorf(codes.NotFound, "no device has the node, link or devpath %.200q", r.GetPath())
	}
	return out, nil
}

func (s service) WatchEvents(r *pb.WatchEventsRequest, stream grpc.ServerStreamingServer[pb.WatchEventsResponse]) error {
	watcher := s.m.Watch(r.GetSubsystem())
	defer s.m.Unwatch(watcher)
	err := stream.SendHeader(nil)
	for err == nil {
		select {
		case <-stream.Context().Done():
			return toError(stream.Context().Err())
		case event, ok := <-watcher.Events():
			if !ok {
				return status.Errorf(codes.ResourceExhausted, "the watcher fell %d events behind; watch again, and list the devices", devices.WatchBacklog)
			}
			err = stream.Send(toEvent(event))
		}
	}
	return err
}

func (s service) Trigger(ctx context.Context, r *pb.TriggerRequest) (*pb.TriggerResponse, error) {
	action := uevent.Action(r.GetAction())
	if action == "" {
		action = uevent.Add
	}
	if action != uevent.Add && action != uevent.Change {
		return nil, status.Errorf(codes.InvalidArgument, "the action is %.40q, and must be add or change", action)
	}
	if strings.Contains(r.GetDevpath()+"/", "../") {
		return nil, status.Errorf(codes.InvalidArgument, "%.200q is not a plain path under /sys", r.GetDevpath())
	}
	if s.m.Inactive != nil {
		return nil, status.Errorf(codes.FailedPrecondition, "ueventd manages no devices here: %v", s.m.Inactive)
	}
	count, err := s.m.Trigger(ctx, action, r.GetSubsystem(), r.GetDevpath())
	if err != nil {
		return nil, toError(err)
	}
	return &pb.TriggerResponse{Devices: uint32(count)}, nil
}

func (s service) Settle(ctx context.Context, _ *pb.SettleRequest) (*pb.SettleResponse, error) {
	if err := s.m.Settle(ctx); err != nil {
		return nil, toError(err)
	}
	return &pb.SettleResponse{}, nil
}

func (s service) AddRule(_ context.Context, r *pb.AddRuleRequest) (*pb.AddRuleResponse, error) {
	rule, err := fromRule(r.GetRule())
	if err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	if err := s.m.AddRule(rule); err != nil {
		return nil, toError(err)
	}
	return &pb.AddRuleResponse{}, nil
}

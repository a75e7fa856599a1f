// Package api is watchdogd's gRPC layer.
package api

import (
	"context"
	"errors"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/grpcserve"
	"github.com/initkit/initkit/internal/ids"
	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
	pb "github.com/initkit/initkit/proto/watchdog/v1"
	"github.com/initkit/initkit/watchdogd/internal/feeder"
	"github.com/initkit/initkit/watchdogd/internal/lastboot"
	"github.com/initkit/initkit/watchdogd/internal/policy"
)

var rules = grpcserve.Access{
	pb.WatchdogService_GetStatus_FullMethodName:  grpcserve.Anyone(),
	pb.WatchdogService_KeepAlive_FullMethodName:  grpcserve.Anyone(), // Each client names its user.
	pb.WatchdogService_Register_FullMethodName:   grpcserve.Only(ids.Root, ids.System),
	pb.WatchdogService_Unregister_FullMethodName: grpcserve.Only(ids.Root, ids.System),
	pb.WatchdogService_Disarm_FullMethodName:     grpcserve.Only(ids.Root),
	pb.WatchdogService_Arm_FullMethodName:        grpcserve.Only(ids.Root),
}

// Serve answers calls until ctx ends.
func Serve(ctx context.Context, listener gate.Listener, f *feeder.Feeder, notebook *lastboot.Notebook, supervisord supervisorv1.SupervisorServiceClient) error {
	server := grpcserve.New(rules)
	pb.RegisterWatchdogServiceServer(server, &service{feeder: f, notebook: notebook, supervisord: supervisord})
	return server.Serve(ctx, listener)
}

type service struct {
	pb.UnimplementedWatchdogServiceServer
	feeder      *feeder.Feeder
	notebook    *lastboot.Notebook
	supervisord supervisorv1.SupervisorServiceClient
}

func toError(err error) error {
	code := codes.FailedPrecondition
	switch {
	case err == nil:
		return nil
	case errors.Is(err, policy.ErrInvalid):
		code = codes.InvalidArgument
	case errors.Is(err, policy.ErrFull):
		code = codes.ResourceExhausted
	case errors.Is(err, policy.ErrUnknown):
		code = codes.NotFound
	case errors.Is(err, policy.ErrDenied):
		code = codes.PermissionDenied
	}
	return status.Error(code, err.Error())
}

func (s *service) GetStatus(context.Context, *pb.GetStatusRequest) (*pb.GetStatusResponse, error) {
	return toStatus(s.feeder.Status(), s.notebook.Previous()), nil
}

func (s *service) Register(ctx context.Context, r *pb.RegisterRequest) (*pb.RegisterResponse, error) {
	client := policy.Client{Timeout: r.GetTimeout().AsDuration(), Service: r.GetService(), UID: grpcserve.CallerOf(ctx).UID}
	if r.Uid != nil {
		client.UID = ids.UID(r.GetUid())
	}
	// A misspelled service would never have a process, and so would guard nothing.
	if client.Service {
		if _, err := s.supervisord.GetService(ctx, &supervisorv1.GetServiceRequest{Name: r.GetName()}); err != nil {
			return nil, err
		}
	}
	return &pb.RegisterResponse{}, toError(s.feeder.Register(policy.Name(r.GetName()), client))
}

func (s *service) KeepAlive(ctx context.Context, r *pb.KeepAliveRequest) (*pb.KeepAliveResponse, error) {
	return &pb.KeepAliveResponse{}, toError(s.feeder.KeepAlive(policy.Name(r.GetName()), grpcserve.CallerOf(ctx).UID))
}

func (s *service) Unregister(_ context.Context, r *pb.UnregisterRequest) (*pb.UnregisterResponse, error) {
	return &pb.UnregisterResponse{}, toError(s.feeder.Unregister(policy.Name(r.GetName())))
}

func (s *service) Disarm(context.Context, *pb.DisarmRequest) (*pb.DisarmResponse, error) {
	return &pb.DisarmResponse{}, toError(s.feeder.Disarm())
}

func (s *service) Arm(context.Context, *pb.ArmRequest) (*pb.ArmResponse, error) {
	return &pb.ArmResponse{}, toError(s.feeder.Arm())
}

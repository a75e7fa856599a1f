// Package api is healthd's gRPC layer.
package api

import (
	"context"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/initkit/initkit/healthd/internal/battery"
	"github.com/initkit/initkit/healthd/internal/monitor"
	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/grpcserve"
	"github.com/initkit/initkit/internal/ids"
	pb "github.com/initkit/initkit/proto/battery/v1"
)

var rules = grpcserve.Access{
	pb.BatteryService_Get_FullMethodName:           grpcserve.Anyone(),
	pb.BatteryService_Watch_FullMethodName:         grpcserve.Anyone(),
	pb.BatteryService_Dump_FullMethodName:          grpcserve.Anyone(),
	pb.BatteryService_Refresh_FullMethodName:       grpcserve.Only(ids.Root, ids.System),
	pb.BatteryService_SetOverride_FullMethodName:   grpcserve.Only(ids.Root, ids.System),
	pb.BatteryService_ClearOverride_FullMethodName: grpcserve.Only(ids.Root, ids.System),
}

// Serve answers calls until ctx ends.
func Serve(ctx context.Context, listener gate.Listener, m *monitor.Monitor) error {
	server := grpcserve.New(rules)
	pb.RegisterBatteryServiceServer(server, &service{monitor: m})
	return server.Serve(ctx, listener)
}

type service struct {
	pb.UnimplementedBatteryServiceServer
	monitor *monitor.Monitor
}

// toError is the status for the monitor's errors, which all come from a context.
func toError(err error) error { return status.FromContextError(err).Err() }

func (s *service) Get(ctx context.Context, _ *pb.GetRequest) (*pb.GetResponse, error) {
	latest, err := s.monitor.Next(ctx, nil)
	return &pb.GetResponse{Reading: latest.Reading, FaultCount: latest.FaultCount}, toError(err)
}

func (s *service) Watch(_ *pb.WatchRequest, stream grpc.ServerStreamingServer[pb.WatchResponse]) error {
	var latest monitor.Snapshot
	for {
		var err error
		if latest, err = s.monitor.Next(stream.Context(), latest.Reading); err != nil {
			return toError(err)
		}
		if err := stream.Send(&pb.WatchResponse{Reading: latest.Reading}); err != nil {
			return err
		}
	}
}

func (s *service) Dump(ctx context.Context, _ *pb.DumpRequest) (*pb.DumpResponse, error) {
	latest, err := s.monitor.Next(ctx, nil)
	if err != nil {
		return nil, toError(err)
	}
	return &pb.DumpResponse{Text: battery.Dump(latest.Reading), LogLine: battery.LogLine(latest.Reading)}, nil
}

func (s *service) Refresh(ctx context.Context, _ *pb.RefreshRequest) (*pb.RefreshResponse, error) {
	return &pb.RefreshResponse{}, toError(s.monitor.Refresh(ctx))
}

func (s *service) SetOverride(ctx context.Context, r *pb.SetOverrideRequest) (*pb.SetOverrideResponse, error) {
	if err := battery.CheckOverride(r.GetOverride()); err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	return &pb.SetOverrideResponse{}, toError(s.monitor.Override(ctx, r.GetOverride()))
}

func (s *service) ClearOverride(ctx context.Context, _ *pb.ClearOverrideRequest) (*pb.ClearOverrideResponse, error) {
	return &pb.ClearOverrideResponse{}, toError(s.monitor.Override(ctx, nil))
}

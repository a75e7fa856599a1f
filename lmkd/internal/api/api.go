// Package api is lmkd's gRPC layer.
package api

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/grpcserve"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/lmkd/internal/control"
	"github.com/initkit/initkit/lmkd/internal/history"
	"github.com/initkit/initkit/lmkd/internal/policy"
	"github.com/initkit/initkit/lmkd/internal/procfs"
	"github.com/initkit/initkit/lmkd/internal/registry"
	"github.com/initkit/initkit/lmkd/internal/victim"
	pb "github.com/initkit/initkit/proto/lmk/v1"
)

var rules = grpcserve.Access{
	pb.LmkService_GetStatus_FullMethodName:     grpcserve.Anyone(),
	pb.LmkService_GetKillCount_FullMethodName:  grpcserve.Anyone(),
	pb.LmkService_ListProcesses_FullMethodName: grpcserve.Only(ids.Root, ids.System),
	pb.LmkService_Register_FullMethodName:      grpcserve.Only(ids.Root, ids.System),
	pb.LmkService_Unregister_FullMethodName:    grpcserve.Only(ids.Root, ids.System),
	pb.LmkService_Purge_FullMethodName:         grpcserve.Only(ids.Root, ids.System),
	pb.LmkService_SetLevels_FullMethodName:     grpcserve.Only(ids.Root, ids.System),
	pb.LmkService_Reload_FullMethodName:        grpcserve.Only(ids.Root, ids.System),
	pb.LmkService_ListKills_FullMethodName:     grpcserve.Only(ids.Root, ids.System),
	pb.LmkService_WatchKills_FullMethodName:    grpcserve.Only(ids.Root, ids.System),
}

// Serve answers calls until ctx ends. locked is whether the process's pages are.
func Serve(ctx context.Context, listener gate.Listener, lmkd *control.Control, locked bool) error {
	server := grpcserve.New(rules)
	pb.RegisterLmkServiceServer(server, &service{lmkd: lmkd, locked: locked})
	return server.Serve(ctx, listener)
}

type service struct {
	pb.UnimplementedLmkServiceServer
	lmkd   *control.Control
	locked bool
}

func client(ctx context.Context) registry.Client {
	return registry.Client{PID: proc.PID(grpcserve.CallerOf(ctx).PID)}
}

func toError(err error) error {
	code := codes.FailedPrecondition
	switch {
	case err == nil:
		return nil
	case errors.Is(err, registry.ErrInvalid):
		code = codes.InvalidArgument
	case errors.Is(err, procfs.ErrGone):
		code = codes.NotFound
	case errors.Is(err, registry.ErrNotYours), errors.Is(err, fs.ErrPermission):
		code = codes.PermissionDenied
	case errors.Is(err, registry.ErrFull):
		code = codes.ResourceExhausted
	}
	return status.Error(code, err.Error())
}

func (s *service) GetStatus(context.Context, *pb.GetStatusRequest) (*pb.GetStatusResponse, error) {
	config, mode := s.lmkd.Settings()
	activity := s.lmkd.Monitor.Status()
	response := &pb.GetStatusResponse{
		Monitor: toMonitor(mode, activity.PSI), Strategy: toStrategy(config.Strategy),
		AllProcesses: config.AllProcesses, DryRun: config.DryRun, Locked: s.locked,
		Looks: activity.Looks, Spared: activity.Spared, Unanswered: activity.Unanswered,
		BadPackets: s.lmkd.BadPackets.Total(), Faults: s.lmkd.Faults.Total(), Time: durationpb.New(proc.Now()),
	}
	if memory, err := s.lmkd.Memory(); err == nil {
		response.Memory = toMemory(&memory)
	}
	for _, level := range config.Levels {
		if level.MinFree > 0 {
			response.Levels = append(response.Levels, &pb.Level{MinFreeKb: int64(level.MinFree), Score: int32(level.Score)})
		}
	}
	return response, nil
}

func (s *service) ListProcesses(context.Context, *pb.ListProcessesRequest) (*pb.ListProcessesResponse, error) {
	listings := s.lmkd.Registry.List()
	slices.SortStableFunc(listings, func(a, b registry.Listing) int { return cmp.Compare(b.Score, a.Score) })
	response := new(pb.ListProcessesResponse)
	for _, l := range listings {
		protected := victim.Protected(&l.Process)
		l.Process.UID = l.UID
		response.Registrations = append(response.Registrations, &pb.Registration{
			Process: toProcess(&victim.Victim{Process: l.Process, Score: l.Score}),
			Service: l.Service, OwnerPid: int32(l.Owner()), Protected: protected,
		})
	}
	return response, nil
}

func (s *service) Register(ctx context.Context, r *pb.RegisterRequest) (*pb.RegisterResponse, error) {
	return new(pb.RegisterResponse), toError(s.lmkd.Register(client(ctx), registry.Request{
		PID: proc.PID(r.GetPid()), UID: ids.UID(r.GetUid()), Score: policy.Score(r.GetScore()),
		Service: r.GetService(), KeepKernelScore: r.GetKeepKernelScore(),
	}))
}

func (s *service) Unregister(ctx context.Context, r *pb.UnregisterRequest) (*pb.UnregisterResponse, error) {
	return new(pb.UnregisterResponse), toError(s.lmkd.Registry.Remove(client(ctx), proc.PID(r.GetPid())))
}

func (s *service) Purge(ctx context.Context, _ *pb.PurgeRequest) (*pb.PurgeResponse, error) {
	s.lmkd.Registry.Purge(client(ctx))
	return new(pb.PurgeResponse), nil
}

func (s *service) SetLevels(_ context.Context, r *pb.SetLevelsRequest) (*pb.SetLevelsResponse, error) {
	var levels []policy.Level
	for _, level := range r.GetLevels() {
		levels = append(levels, policy.Level{MinFree: procfs.KB(level.GetMinFreeKb()), Score: policy.Score(level.GetScore())})
	}
	return new(pb.SetLevelsResponse), toError(s.lmkd.SetLevels(levels))
}

func (s *service) Reload(context.Context, *pb.ReloadRequest) (*pb.ReloadResponse, error) {
	response := new(pb.ReloadResponse)
	for _, problem := range s.lmkd.Reload() {
		response.Problems = append(response.Problems, problem.Error())
	}
	return response, nil
}

func (s *service) GetKillCount(_ context.Context, r *pb.GetKillCountRequest) (*pb.GetKillCountResponse, error) {
	lowest, highest := policy.Unkillable, policy.Highest
	if r.LowestScore != nil {
		lowest = policy.Score(r.GetLowestScore())
	}
	if r.HighestScore != nil {
		highest = policy.Score(r.GetHighestScore())
	}
	return &pb.GetKillCountResponse{Count: s.lmkd.History.Count(lowest, highest)}, nil
}

func (s *service) ListKills(context.Context, *pb.ListKillsRequest) (*pb.ListKillsResponse, error) {
	response := new(pb.ListKillsResponse)
	for k, ok := s.lmkd.History.Next(0); ok; k, ok = s.lmkd.History.Next(k.Sequence) {
		response.Kills = append(response.Kills, toKill(&k))
	}
	return response, nil
}

func (s *service) WatchKills(r *pb.WatchKillsRequest, stream pb.LmkService_WatchKillsServer) error {
	after := s.lmkd.History.Last()
	if asked := history.Sequence(r.GetAfterSequence()); asked > after {
		return status.Errorf(codes.OutOfRange, "there is no kill %d yet; the latest is %d", asked, after)
	} else if r.AfterSequence != nil {
		after = asked
	}
	if err := stream.SendHeader(nil); err != nil {
		return err
	}
	return s.lmkd.History.Follow(stream.Context(), after, func(k *history.Kill) error {
		return stream.Send(&pb.WatchKillsResponse{Kill: toKill(k)})
	})
}

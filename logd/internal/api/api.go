// Package api is logd's gRPC layer.
package api

import (
	"context"
	"errors"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/grpcserve"
	"github.com/initkit/initkit/logd/internal/archive"
	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/logd/internal/reading"
	"github.com/initkit/initkit/logd/internal/store"
	pb "github.com/initkit/initkit/proto/log/v1"
)

// maxSources keeps a status within what gRPC's clients accept.
const maxSources = 8192

// What a caller is shown goes by who it is.
var rules = grpcserve.Access{
	pb.LogService_Read_FullMethodName:      grpcserve.Anyone(),
	pb.LogService_GetStatus_FullMethodName: grpcserve.Anyone(),
}

// Serve answers calls until ctx ends.
func Serve(ctx context.Context, listener gate.Listener, log *reading.Log) error {
	server := grpcserve.New(rules)
	pb.RegisterLogServiceServer(server, service{log: log})
	return server.Serve(ctx, naming{listener})
}

type service struct {
	pb.UnimplementedLogServiceServer
	log *reading.Log
}

func (s service) Read(request *pb.ReadRequest, stream grpc.ServerStreamingServer[pb.ReadResponse]) error {
	query, err := queryOf(request)
	if err != nil {
		return err
	}
	query.Client = clientOf(stream.Context())
	err = s.log.Serve(stream.Context(), query, request.GetPreviousBoot(), func(run store.Run) error {
		response := &pb.ReadResponse{Missed: run.Missed}
		for _, e := range run.Entries {
			response.Entries = append(response.Entries, toEntry(e))
		}
		return stream.Send(response)
	})
	switch {
	case errors.Is(err, reading.ErrTooMany):
		return status.Error(codes.ResourceExhausted, err.Error())
	case errors.Is(err, archive.ErrNoEarlierBoot):
		return status.Error(codes.NotFound, err.Error())
	default:
		return err
	}
}

func (s service) GetStatus(ctx context.Context, _ *pb.GetStatusRequest) (*pb.GetStatusResponse, error) {
	s.log.Sync(ctx)
	response := new(pb.GetStatusResponse)
	for b := range entry.BufferCount {
		capacity, used := s.log.Size(b)
		response.Buffers = append(response.Buffers, &pb.BufferStatus{Buffer: toBuffer(b), CapacityBytes: uint64(capacity), UsedBytes: uint64(used)})
	}
	all := s.log.Usage(entry.AllBuffers, clientOf(ctx))
	for _, u := range all[:min(len(all), maxSources)] {
		response.Sources = append(response.Sources, &pb.Source{
			Buffer: toBuffer(u.Buffer), Uid: uint32(u.UID), Tag: strings.ToValidUTF8(u.Tag, "\ufffd"),
			UsedBytes: uint64(u.Bytes), Pruned: u.Pruned, Dropped: u.Dropped,
		})
	}
	return response, nil
}

// Package api is propd's gRPC layer.
package api

import (
	"context"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/grpcserve"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/propd/internal/prop"
	"github.com/initkit/initkit/propd/internal/store"
	pb "github.com/initkit/initkit/proto/property/v1"
)

const maxBatch = 256

var rules = grpcserve.Access{
	pb.PropertyService_Get_FullMethodName:       grpcserve.Anyone(),
	pb.PropertyService_Set_FullMethodName:       grpcserve.Anyone(),
	pb.PropertyService_BatchSet_FullMethodName:  grpcserve.Anyone(),
	pb.PropertyService_List_FullMethodName:      grpcserve.Anyone().Heavy(), // It holds up the writers for a moment.
	pb.PropertyService_Watch_FullMethodName:     grpcserve.Anyone(),
	pb.PropertyService_GetStatus_FullMethodName: grpcserve.Anyone(),
	pb.PropertyService_Load_FullMethodName:      grpcserve.Only(ids.Root),
	pb.PropertyService_Answer_FullMethodName:    grpcserve.Only(ids.Root),
}

// Serve answers calls until ctx ends.
func Serve(ctx context.Context, listener gate.Listener, properties *store.Store) error {
	server := grpcserve.New(rules)
	pb.RegisterPropertyServiceServer(server, &service{store: properties})
	return server.Serve(ctx, listener)
}

type service struct {
	pb.UnimplementedPropertyServiceServer
	store *store.Store
}

func (s *service) Get(_ context.Context, r *pb.GetRequest) (*pb.GetResponse, error) {
	c := s.store.Get(r.GetName())
	if c == nil {
		return nil, status.Errorf(codes.NotFound, "property %.200q is not set", r.GetName())
	}
	return &pb.GetResponse{Property: toProperty(c)}, nil
}

func (s *service) set(ctx context.Context, r *pb.SetRequest) (prop.Sequence, *prop.Refusal) {
	return s.store.Set(ctx, prop.Request{Name: r.GetName(), Value: r.GetValue(), ID: r.GetRequestId(), Caller: grpcserve.CallerOf(ctx)})
}

func (s *service) Set(ctx context.Context, r *pb.SetRequest) (*pb.SetResponse, error) {
	sequence, refusal := s.set(ctx, r)
	if refusal != nil {
		return nil, toError(refusal)
	}
	return &pb.SetResponse{Sequence: uint64(sequence)}, nil
}

func (s *service) BatchSet(ctx context.Context, batch *pb.BatchSetRequest) (*pb.BatchSetResponse, error) {
	if n := len(batch.GetRequests()); n > maxBatch {
		return nil, status.Errorf(codes.InvalidArgument, "the batch has %d sets, and the limit is %d; split it", n, maxBatch)
	}
	response := &pb.BatchSetResponse{}
	for _, r := range batch.GetRequests() {
		var sequence prop.Sequence
		var refusal *prop.Refusal
		if prop.IsControl(r.GetName()) {
			refusal = prop.Refuse(codes.InvalidArgument, 0, "%.200q is a control, which a batch cannot hold; use Set", r.GetName())
		} else {
			sequence, refusal = s.set(ctx, r)
		}
		result := &pb.SetResult{Sequence: uint64(sequence)}
		if refusal != nil {
			result.Refusal = &pb.Refusal{Code: uint32(refusal.Status), Message: refusal.Message}
		}
		response.Results = append(response.Results, result)
	}
	return response, nil
}

func (s *service) List(_ context.Context, r *pb.ListRequest) (*pb.ListResponse, error) {
	all, sequence := s.store.Snapshot(r.GetPrefix())
	// The token is the first name of the page.
	start, _ := slices.BinarySearchFunc(all, r.GetPageToken(), func(c *prop.Change, token string) int {
		return strings.Compare(c.Name, token)
	})
	page, rest := cutPage(all[start:])
	response := &pb.ListResponse{Properties: page, Sequence: uint64(sequence)}
	if len(rest) > 0 {
		response.NextPageToken = rest[0].Name
	}
	return response, nil
}

func (s *service) GetStatus(context.Context, *pb.GetStatusRequest) (*pb.GetStatusResponse, error) {
	now := s.store.Status()
	return &pb.GetStatusResponse{
		Sequence:         uint64(now.Newest),
		PropertyCount:    uint32(now.Properties),
		PersistentLoaded: now.PersistentLoaded,
	}, nil
}

func (s *service) Load(_ context.Context, r *pb.LoadRequest) (*pb.LoadResponse, error) {
	switch r.GetSource() {
	case pb.LoadRequest_SOURCE_FILES:
		return &pb.LoadResponse{Sequence: uint64(s.store.LoadFiles())}, nil
	case pb.LoadRequest_SOURCE_PERSISTENT:
		sequence, refusal := s.store.LoadPersistent()
		if refusal != nil {
			return nil, toError(refusal)
		}
		return &pb.LoadResponse{Sequence: uint64(sequence)}, nil
	default:
		return nil, status.Error(codes.InvalidArgument, "give SOURCE_PERSISTENT or SOURCE_FILES as the source")
	}
}

func (s *service) Answer(_ context.Context, r *pb.AnswerRequest) (*pb.AnswerResponse, error) {
	if r.GetRefusal() != nil && r.GetRefusal().GetCode() == 0 {
		return nil, status.Error(codes.InvalidArgument, "a refusal needs a code other than 0; leave it out for success")
	}
	s.store.Answer(prop.Sequence(r.GetSequence()), codes.Code(r.GetRefusal().GetCode()), r.GetRefusal().GetMessage())
	return &pb.AnswerResponse{}, nil
}

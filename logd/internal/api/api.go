// Package api is logd's gRPC service.
package api

import (
	"context"
	"errors"
	"math"
	"net"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/grpcserve"
	"github.com/initkit/initkit/logd/internal/access"
	"github.com/initkit/initkit/logd/internal/archive"
	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/logd/internal/reading"
	"github.com/initkit/initkit/logd/internal/store"
	logv1 "github.com/initkit/initkit/proto/log/v1"
)

// maxSources keeps a status within what gRPC's clients accept.
const maxSources = 8192

// Serve answers calls until ctx ends.
func Serve(ctx context.Context, listener gate.Listener, log *reading.Log) error {
	// What a caller is shown goes by who it is.
	server := grpcserve.New(grpcserve.Access{
		logv1.LogService_Read_FullMethodName:      grpcserve.Anyone(),
		logv1.LogService_GetStatus_FullMethodName: grpcserve.Anyone(),
	})
	logv1.RegisterLogServiceServer(server, service{log: log})
	return server.Serve(ctx, naming{listener})
}

// naming carries a client, which takes its groups to know, to its calls as its address.
type naming struct{ gate.Listener }

type named struct {
	*gate.Conn
	address address
}

type address struct {
	net.Addr
	client access.Client
}

func (l naming) Accept() (net.Conn, error) {
	conn, err := l.Admit()
	if err != nil {
		return nil, err
	}
	return named{conn, address{conn.LocalAddr(), access.Peer(conn)}}, nil
}

func (c named) RemoteAddr() net.Addr { return c.address }

func clientOf(ctx context.Context) access.Client {
	p, _ := peer.FromContext(ctx) // Every call has one.
	return p.Addr.(address).client
}

type service struct {
	logv1.UnimplementedLogServiceServer
	log *reading.Log
}

func (s service) Read(request *logv1.ReadRequest, stream grpc.ServerStreamingServer[logv1.ReadResponse]) error {
	query, err := queryOf(request)
	if err != nil {
		return err
	}
	query.Client = clientOf(stream.Context())
	err = s.log.Serve(stream.Context(), query, request.GetPreviousBoot(), func(run store.Run) error {
		response := &logv1.ReadResponse{Missed: run.Missed}
		for _, e := range run.Entries {
			response.Entries = append(response.Entries, convert(e))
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

func queryOf(request *logv1.ReadRequest) (store.Query, error) {
	query := store.Query{
		Tag: request.GetTag(), CapturedOnly: request.GetCapturedOnly(), MinPriority: entry.Priority(request.GetMinPriority()),
		PID: request.GetPid(), After: request.GetAfterSequence(), Tail: int(min(request.GetTail(), math.MaxInt32)), Follow: request.GetFollow(),
	}
	if request.GetSince() != nil {
		query.Since = request.GetSince().AsTime()
	}
	if _, known := logv1.Priority_name[int32(request.GetMinPriority())]; !known {
		return query, status.Errorf(codes.InvalidArgument, "%v is not a priority", request.GetMinPriority())
	}
	if query.Follow && request.GetPreviousBoot() {
		return query, status.Error(codes.InvalidArgument, "the previous boot has ended, so it cannot be followed")
	}
	for _, b := range request.GetBuffers() {
		if b < logv1.Buffer_BUFFER_MAIN || b > logv1.Buffer_BUFFER_KERNEL {
			return query, status.Errorf(codes.InvalidArgument, "%v is not a buffer", b)
		}
		query.Buffers |= entry.Buffer(b - logv1.Buffer_BUFFER_MAIN).Set()
	}
	if query.Buffers == 0 {
		query.Buffers = entry.UsualBuffers
	}
	return query, nil
}

func convertBuffer(b entry.Buffer) logv1.Buffer { return logv1.Buffer_BUFFER_MAIN + logv1.Buffer(b) }

func convert(e entry.Entry) *logv1.Entry {
	text, exact := e.Readable()
	out := &logv1.Entry{
		Sequence: e.Sequence, Time: timestamppb.New(e.Time()), Buffer: convertBuffer(e.Buffer),
		Uid: uint32(e.UID), Pid: e.PID, Tid: e.TID, Tag: text.Tag, Message: text.Message, Captured: e.Captured,
	}
	if text.Priority >= entry.Verbose && text.Priority <= entry.Fatal {
		out.Priority = logv1.Priority(text.Priority)
	}
	if !exact {
		out.Payload = []byte(e.Payload)
	}
	return out
}

func (s service) GetStatus(ctx context.Context, _ *logv1.GetStatusRequest) (*logv1.GetStatusResponse, error) {
	s.log.Sync(ctx)
	response := new(logv1.GetStatusResponse)
	for b := range entry.BufferCount {
		capacity, used := s.log.Size(b)
		response.Buffers = append(response.Buffers, &logv1.BufferStatus{Buffer: convertBuffer(b), CapacityBytes: uint64(capacity), UsedBytes: uint64(used)})
	}
	all := s.log.Usage(entry.AllBuffers, clientOf(ctx))
	for _, u := range all[:min(len(all), maxSources)] {
		response.Sources = append(response.Sources, &logv1.Source{
			Buffer: convertBuffer(u.Buffer), Uid: uint32(u.UID), Tag: strings.ToValidUTF8(u.Tag, "\ufffd"),
			UsedBytes: uint64(u.Bytes), Pruned: u.Pruned, Dropped: u.Dropped,
		})
	}
	return response, nil
}

package api

import (
	"math"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/logd/internal/store"
	pb "github.com/initkit/initkit/proto/log/v1"
)

func queryOf(request *pb.ReadRequest) (store.Query, error) {
	query := store.Query{
		Tag: request.GetTag(), CapturedOnly: request.GetCapturedOnly(), MinPriority: entry.Priority(request.GetMinPriority()),
		PID: request.GetPid(), After: request.GetAfterSequence(), Tail: int(min(request.GetTail(), math.MaxInt32)), Follow: request.GetFollow(),
	}
	if request.GetSince() != nil {
		query.Since = request.GetSince().AsTime()
	}
	if _, known := pb.Priority_name[int32(request.GetMinPriority())]; !known {
		return query, status.Errorf(codes.InvalidArgument, "%v is not a priority", request.GetMinPriority())
	}
	if query.Follow && request.GetPreviousBoot() {
		return query, status.Error(codes.InvalidArgument, "the previous boot has ended, so it cannot be followed")
	}
	for _, b := range request.GetBuffers() {
		if b < pb.Buffer_BUFFER_MAIN || b > pb.Buffer_BUFFER_KERNEL {
			return query, status.Errorf(codes.InvalidArgument, "%v is not a buffer", b)
		}
		query.Buffers |= entry.Buffer(b - pb.Buffer_BUFFER_MAIN).Set()
	}
	if query.Buffers == 0 {
		query.Buffers = entry.UsualBuffers
	}
	return query, nil
}

func toBuffer(b entry.Buffer) pb.Buffer { return pb.Buffer_BUFFER_MAIN + pb.Buffer(b) }

func toEntry(e entry.Entry) *pb.Entry {
	text, exact := e.Readable()
	out := &pb.Entry{
		Sequence: e.Sequence, Time: timestamppb.New(e.Time()), Buffer: toBuffer(e.Buffer),
		Uid: uint32(e.UID), Pid: e.PID, Tid: e.TID, Tag: text.Tag, Message: text.Message, Captured: e.Captured,
	}
	if text.Priority >= entry.Verbose && text.Priority <= entry.Fatal {
		out.Priority = pb.Priority(text.Priority)
	}
	if !exact {
		out.Payload = []byte(e.Payload)
	}
	return out
}

package api

import (
	"context"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/initkit/initkit/proto/supervisor/v1"
	"github.com/initkit/initkit/supervisord/internal/core"
	"github.com/initkit/initkit/supervisord/internal/timeline"
)

func (s *service) GetTimeline(ctx context.Context, _ *pb.GetTimelineRequest) (*pb.GetTimelineResponse, error) {
	var boot timeline.Boot
	var whole bool
	_, err := s.loop.Do(ctx, func(m *core.Machine) {
		boot.Records, whole = m.BootRecords()
		boot.WaitsFor = m.BootWaitsFor()
		boot.Status, boot.Services = m.Status(), m.Services()
	})
	if err != nil {
		return nil, outcome(nil, err)
	}
	if len(boot.Records) == 0 {
		return nil, status.Error(codes.FailedPrecondition, "this boot's events are not kept: an older supervisord ran it, or a shutdown cut it short")
	}
	t := timeline.Of(boot)
	return &pb.GetTimelineResponse{
		BootTime: durationpb.New(boot.Status.Began), QueueTime: toTime(t.Emptied), EndTime: durationpb.New(t.End),
		Spans: toSpans(t.Spans), CriticalPath: toSpans(t.Path), Incomplete: !whole,
		WaitsFor: boot.WaitsFor, Unready: toSpans(t.Unready),
	}, nil
}

var spanKinds = map[timeline.Kind]pb.Span_Kind{
	timeline.Event:     pb.Span_KIND_EVENT,
	timeline.Action:    pb.Span_KIND_ACTION,
	timeline.Command:   pb.Span_KIND_COMMAND,
	timeline.OnRestart: pb.Span_KIND_ONRESTART,
	timeline.Waiting:   pb.Span_KIND_WAITING,
	timeline.Launching: pb.Span_KIND_LAUNCHING,
	timeline.Preparing: pb.Span_KIND_PREPARING,
	timeline.Running:   pb.Span_KIND_RUNNING,
	timeline.Idle:      pb.Span_KIND_IDLE,
}

func toSpans(spans []timeline.Span) []*pb.Span {
	all := make([]*pb.Span, len(spans))
	for i, s := range spans {
		all[i] = &pb.Span{
			Kind: spanKinds[s.Kind], Name: text(core.Clip(s.Name)), Position: toPosition(s.Position),
			Time: durationpb.New(s.From), Duration: durationpb.New(s.To - s.From),
			Detail: text(core.Clip(s.Detail)), Error: text(core.Clip(s.Error)), Unfinished: s.Unfinished,
		}
	}
	return all
}

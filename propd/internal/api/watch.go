package api

import (
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/initkit/initkit/internal/grpcserve"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/propd/internal/history"
	"github.com/initkit/initkit/propd/internal/prop"
	pb "github.com/initkit/initkit/proto/property/v1"
)

// maxUntold is how many changes may pass a watcher by before it is told how far
// it has got. Otherwise a watcher of a quiet prefix could not resume.
const maxUntold = history.Length / 2

// Watch has no queue of its own. It reads the history at its client's pace.
func (s *service) Watch(r *pb.WatchRequest, stream pb.PropertyService_WatchServer) error {
	ctx := stream.Context()
	uid := grpcserve.CallerOf(ctx).UID
	if r.GetIncludeControls() && uid != ids.Root {
		return status.Errorf(codes.PermissionDenied, "uid %d may not watch controls; run as root, or leave include_controls out", uid)
	}

	unselected := func(c *prop.Change) bool {
		return !strings.HasPrefix(c.Name, r.GetPrefix()) || prop.IsControl(c.Name) && !r.GetIncludeControls()
	}
	cursor := prop.Sequence(r.GetAfterSequence())
	if r.AfterSequence == nil {
		var snapshot []*prop.Change
		snapshot, cursor = s.store.Snapshot(r.GetPrefix())
		if r.GetIncludeControls() {
			snapshot = append(snapshot, slices.DeleteFunc(s.store.Controls(cursor), unselected)...)
		}
		if err := sendSnapshot(stream, snapshot, cursor); err != nil {
			return err
		}
	}
	gathered := newGatherer(r, grpcserve.CallerOf(ctx).PID)
	for told := cursor; ; {
		changes, more, refusal := s.store.Changes(cursor)
		if refusal != nil {
			return toError(refusal)
		}
		if len(changes) == 0 {
			select {
			case <-more:
				continue
			case <-gathered.due:
			case <-ctx.Done():
				return status.FromContextError(ctx.Err()).Err()
			}
		} else if cursor = changes[len(changes)-1].Sequence; !gathered.add(changes) {
			continue
		}
		changes = slices.DeleteFunc(gathered.take(), unselected)
		for len(changes) > 0 || cursor-told >= maxUntold {
			response := &pb.WatchResponse{Kind: pb.WatchResponse_KIND_CHANGES}
			if response.Properties, changes = cutPage(changes); len(changes) > 0 {
				told = changes[0].Sequence - 1
			} else {
				told = cursor
			}
			response.Sequence = uint64(told)
			if err := stream.Send(response); err != nil {
				return err
			}
		}
	}
}

func sendSnapshot(stream pb.PropertyService_WatchServer, rest []*prop.Change, sequence prop.Sequence) error {
	for {
		response := &pb.WatchResponse{Kind: pb.WatchResponse_KIND_SNAPSHOT, Sequence: uint64(sequence)}
		if response.Properties, rest = cutPage(rest); len(rest) == 0 {
			response.Kind = pb.WatchResponse_KIND_SNAPSHOT_END
		}
		if err := stream.Send(response); err != nil || len(rest) == 0 {
			return err
		}
	}
}

package api

import (
	"context"
	"testing"
	"testing/synctest"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/initkit/initkit/internal/grpcserve"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/propd/internal/store"
	"github.com/initkit/initkit/propd/internal/testdevice"
	pb "github.com/initkit/initkit/proto/property/v1"
)

// sink is a stream whose client takes everything.
type sink struct {
	grpc.ServerStream
	ctx context.Context
}

func (s sink) Context() context.Context { return s.ctx }

func (sink) Send(*pb.WatchResponse) error { return nil }

func TestWatchesOfOneUserAreLimited(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newService(must.Get(store.Open(testdevice.New(t, nil).Device)))
		ended := make(chan error, 2*maxWatches)
		watch := func(uid ids.UID) {
			ctx := grpcserve.WithCaller(t.Context(), grpcserve.Caller{UID: uid})
			go func() { ended <- s.Watch(&pb.WatchRequest{}, sink{ctx: ctx}) }()
			synctest.Wait()
		}
		for range maxWatches {
			watch(9000)
		}
		if watch(9001); len(ended) != 0 {
			t.Fatal(<-ended)
		}
		watch(9000)
		if err := <-ended; status.Code(err) != codes.ResourceExhausted {
			t.Error(err)
		}
		busy := grpcserve.WithCaller(t.Context(), grpcserve.Caller{UID: 9000})
		if _, err := s.List(busy, &pb.ListRequest{}); status.Code(err) != codes.ResourceExhausted {
			t.Error(err)
		}
	})
}

func TestWatchesOfAllUsersAreLimited(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const total = 512
		s := newService(must.Get(store.Open(testdevice.New(t, nil).Device)))
		ended := make(chan error, total+1)
		for n := range ids.UID(total + 1) {
			if len(ended) != 0 {
				t.Fatalf("watch %d: %v", n, <-ended)
			}
			ctx := grpcserve.WithCaller(t.Context(), grpcserve.Caller{UID: 9000 + n})
			go func() { ended <- s.Watch(&pb.WatchRequest{}, sink{ctx: ctx}) }()
			synctest.Wait()
		}
		if err := <-ended; status.Code(err) != codes.ResourceExhausted {
			t.Error(err)
		}
	})
}

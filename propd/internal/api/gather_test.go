package api

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc"

	"github.com/initkit/initkit/internal/grpcserve"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/propd/internal/store"
	"github.com/initkit/initkit/propd/internal/testdevice"
	pb "github.com/initkit/initkit/proto/property/v1"
)

// recorder keeps the names in each message.
type recorder struct {
	grpc.ServerStream
	ctx      context.Context
	messages chan string
}

func (r recorder) Context() context.Context { return r.ctx }

func (r recorder) Send(response *pb.WatchResponse) error {
	var names []string
	for _, p := range response.GetProperties() {
		names = append(names, p.GetName())
	}
	r.messages <- strings.Join(names, " ")
	return nil
}

func TestOnlyChangesThatCanWaitAreGathered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const watcher, stranger = 1 << 30, 1<<30 + 1
		s := &service{store: must.Get(store.Open(testdevice.New(t, nil).Device))}
		stream := recorder{nil, grpcserve.WithCaller(t.Context(), grpcserve.Caller{PID: watcher}), make(chan string, 8)}
		go func() {
			_ = s.Watch(&pb.WatchRequest{AfterSequence: new(uint64), Gather: true, UrgentNames: []string{"urgent"}}, stream)
		}()
		expect := func(want string) {
			t.Helper()
			synctest.Wait()
			got := ""
			if len(stream.messages) > 0 {
				got = <-stream.messages
			}
			if got != want {
				t.Fatalf("the watcher got %q, want %q", got, want)
			}
		}
		set := func(pid int32, name, want string) {
			t.Helper()
			must.Get(s.Set(grpcserve.WithCaller(t.Context(), grpcserve.Caller{PID: pid}), &pb.SetRequest{Name: name, Value: "1"}))
			expect(want)
		}
		set(stranger, "a", "")
		set(stranger, "urgent", "a urgent")
		set(stranger, "b", "")
		set(watcher, "own", "b own")
		set(stranger, "c", "")
		time.Sleep(gatherTime / 2)
		set(stranger, "d", "")
		time.Sleep(gatherTime / 2) // A later change does not put the first off.
		expect("c d")
	})
}

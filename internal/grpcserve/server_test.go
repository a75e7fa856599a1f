package grpcserve

import (
	"context"
	"os"
	"path/filepath"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/sockets"
	pb "github.com/initkit/initkit/proto/supervisor/v1"
)

// echo answers GetService with the caller's pid.
type echo struct {
	pb.UnimplementedSupervisorServiceServer
}

func (echo) GetService(ctx context.Context, _ *pb.GetServiceRequest) (*pb.GetServiceResponse, error) {
	return &pb.GetServiceResponse{Service: &pb.Service{Pid: CallerOf(ctx).PID}}, nil
}

func TestCallsAreJudgedByPeerCredentials(t *testing.T) {
	dir, me := t.TempDir(), ids.UID(os.Geteuid())
	listener, err := gate.Listen(dir, sockets.API("d"))
	if err != nil {
		t.Fatal(err)
	}
	if second, err := gate.Listen(dir, sockets.API("d")); err == nil {
		t.Errorf("a second daemon took over %v", second.Addr())
	}
	server := New(Access{pb.SupervisorService_GetService_FullMethodName: Only(me), pb.SupervisorService_Trigger_FullMethodName: Only(me + 1)})
	pb.RegisterSupervisorServiceServer(server, echo{})
	ctx, stop := context.WithCancel(t.Context())
	served := make(chan error)
	go func() { served <- server.Serve(ctx, listener) }()
	client, err := pb.Dial(filepath.Join(dir, "d.grpc"))
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()

	if reply, err := client.GetService(ctx, &pb.GetServiceRequest{}); int(reply.GetService().GetPid()) != os.Getpid() {
		t.Errorf("the caller is %v, %v", reply, err)
	}
	_, forAnother := client.Trigger(ctx, &pb.TriggerRequest{})
	_, withNoRule := client.GetStatus(ctx, &pb.GetStatusRequest{})
	stream, streamErr := client.WatchEvents(ctx, &pb.WatchEventsRequest{})
	if streamErr == nil {
		_, streamErr = stream.Recv()
	}
	for i, err := range []error{forAnother, withNoRule, streamErr} {
		if status.Code(err) != codes.PermissionDenied {
			t.Errorf("call %d: got %v, want PermissionDenied", i, err)
		}
	}
	stop()
	if err := <-served; err != nil {
		t.Error(err)
	}
}

func TestWatchesOfAllUsersAreLimited(t *testing.T) {
	const total = 512
	g := guard{rule: Anyone(), quota: New(nil).watches, counted: "watches"}
	for n := range ids.UID(total + 1) {
		_, err := g.admit(WithCaller(t.Context(), Caller{UID: 9000 + n}))
		if refused := status.Code(err) == codes.ResourceExhausted; refused != (n == total) {
			t.Fatalf("watch %d: %v", n, err)
		}
	}
}

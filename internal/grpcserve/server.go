// Package grpcserve is the gRPC server that every daemon runs: on a Unix socket,
// with reflection, health checks, and an access rule for each method.
package grpcserve

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/health"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"

	"github.com/initkit/initkit/internal/gate"
)

const (
	maxRequestSize = 1 << 20
	maxHeaderSize  = 16 << 10
	// maxStreams is for one connection, whose client waits with any more calls.
	maxStreams = 256
)

// Server is a daemon's gRPC server. Register its service before [Server.Serve].
type Server struct {
	*grpc.Server
	access Access
	// These count what users have under way.
	calls, watches *gate.Quota
}

// New returns a server that enforces access.
func New(access Access) Server {
	return Server{
		access: access, calls: &gate.Quota{PerUser: 512, Total: 2048}, watches: &gate.Quota{PerUser: 64, Total: 512},
		Server: grpc.NewServer(
			grpc.Creds(peerCredentials{newByteQuotas(16<<20, 64<<20)}),
			grpc.ForceServerCodecV2(codec{encoding.GetCodecV2(proto.Name)}),
			grpc.MaxRecvMsgSize(maxRequestSize),
			grpc.MaxHeaderListSize(maxHeaderSize),
			grpc.MaxConcurrentStreams(maxStreams),
			// gRPC would otherwise follow each request with a ping, to measure the network.
			grpc.StaticStreamWindowSize(64<<10),
			// Their stacks have grown already. When all are busy, a call gets a goroutine of its own.
			grpc.NumStreamWorkers(4),
		),
	}
}

// RegisterService puts a guard before each of a service's methods.
func (s Server) RegisterService(service *grpc.ServiceDesc, implementation any) {
	guardOf := func(name string, streams bool) guard {
		method := Method("/" + service.ServiceName + "/" + name)
		switch {
		case strings.HasPrefix(service.ServiceName, "grpc."): // Reflection and health. grpcurl holds a stream of the first.
			return guard{method, Anyone(), s.calls, "calls under way"}
		case streams || s.access[method].heavy:
			return guard{method, s.access[method], s.watches, "watches"}
		}
		return guard{method, s.access[method], s.calls, "calls under way"}
	}
	guarded := *service
	guarded.Methods, guarded.Streams = slices.Clone(service.Methods), slices.Clone(service.Streams)
	for i, m := range guarded.Methods {
		guarded.Methods[i].Handler = guardOf(m.MethodName, false).unary(m.Handler)
	}
	for i, m := range guarded.Streams {
		guarded.Streams[i].Handler = guardOf(m.StreamName, true).stream(m.Handler)
	}
	s.Server.RegisterService(&guarded, implementation)
}

// Serve answers calls until ctx ends.
func (s Server) Serve(ctx context.Context, listener net.Listener) error {
	healthy := health.NewServer()
	for service := range s.GetServiceInfo() {
		healthy.SetServingStatus(service, healthv1.HealthCheckResponse_SERVING)
	}
	healthv1.RegisterHealthServer(s, healthy)
	registerReflection(s)
	defer context.AfterFunc(ctx, s.Stop)()
	if err := s.Server.Serve(listener); err != nil && ctx.Err() == nil {
		return fmt.Errorf("serve %s: %w", listener.Addr(), err)
	}
	return nil
}

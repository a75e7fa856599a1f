// Package grpcserve is the gRPC server that every daemon runs: on a Unix socket,
// with reflection, health checks, and an access rule for each method.
package grpcserve

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/health"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/sockets"
)

const (
	maxRequestSize = 1 << 20
	maxStreams     = 256
)

// Method is a method's full name, as in the generated _FullMethodName constants.
type Method string

// Rule says who may call a method. The zero value admits nobody.
type Rule struct {
	anyone bool
	users  []ids.UID
}

// Anyone admits every caller.
func Anyone() Rule { return Rule{anyone: true} }

// Only admits the given users.
func Only(users ...ids.UID) Rule { return Rule{users: users} }

// Access holds a daemon's rules. A method without one cannot be called.
type Access map[Method]Rule

func (a Access) check(ctx context.Context, method string) error {
	rule := a[Method(method)]
	if rule.anyone || strings.HasPrefix(method, "/grpc.reflection.") || strings.HasPrefix(method, "/grpc.health.") {
		return nil
	}
	uid := CallerOf(ctx).UID
	if slices.Contains(rule.users, uid) {
		return nil
	}
	if len(rule.users) == 0 {
		return status.Errorf(codes.PermissionDenied, "nobody may call %s", method)
	}
	allowed := make([]string, len(rule.users))
	for i, user := range rule.users {
		allowed[i] = strconv.FormatUint(uint64(user), 10)
	}
	return status.Errorf(codes.PermissionDenied, "uid %d may not call %s; run as uid %s", uid, method, strings.Join(allowed, " or "))
}

// Server is a daemon's gRPC server. Register its service before [Server.Serve].
type Server struct {
	*grpc.Server
}

// New returns a server that enforces access.
func New(access Access) Server {
	return Server{grpc.NewServer(
		grpc.Creds(peerCredentials{}),
		grpc.MaxRecvMsgSize(maxRequestSize),
		grpc.MaxConcurrentStreams(maxStreams),
		grpc.UnaryInterceptor(func(ctx context.Context, request any, info *grpc.UnaryServerInfo, next grpc.UnaryHandler) (any, error) {
			if err := access.check(ctx, info.FullMethod); err != nil {
				return nil, err
			}
			return next(ctx, request)
		}),
		grpc.StreamInterceptor(func(service any, stream grpc.ServerStream, info *grpc.StreamServerInfo, next grpc.StreamHandler) error {
			if err := access.check(stream.Context(), info.FullMethod); err != nil {
				return err
			}
			return next(service, stream)
		}),
	)}
}

// Serve answers calls until ctx ends.
func (s Server) Serve(ctx context.Context, listener net.Listener) error {
	healthy := health.NewServer()
	for service := range s.GetServiceInfo() {
		healthy.SetServingStatus(service, healthv1.HealthCheckResponse_SERVING)
	}
	healthv1.RegisterHealthServer(s, healthy)
	registerReflection(s.Server)
	defer context.AfterFunc(ctx, s.Stop)()
	if err := s.Server.Serve(listener); err != nil && ctx.Err() == nil {
		return fmt.Errorf("serve %s: %w", listener.Addr(), err)
	}
	return nil
}

// Listen returns the socket that the daemon was handed, or else binds it in dir.
// Closing the listener leaves the socket's file in place.
func Listen(dir string, spec sockets.Spec) (net.Listener, error) {
	file, err := sockets.Take(dir, spec)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return net.FileListener(file)
}

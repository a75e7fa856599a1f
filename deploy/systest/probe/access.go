package main

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	reflectionv1 "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/must"
)

// clientAs returns a client that has one connection, and makes no other.
func clientAs(uid int, socket string) *grpc.ClientConn {
	conn := connectAs(uid, socket)
	return must.Get(grpc.NewClient("passthrough:daemon", grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithStaticStreamWindowSize(64<<10),
		grpc.WithContextDialer(func(context.Context, string) (net.Conn, error) { return conn, nil })))
}

// begin starts a call, which stays under way until it is sent its request.
func begin(client *grpc.ClientConn, method string) grpc.ClientStream {
	return must.Get(client.NewStream(context.Background(), &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, method))
}

// sendJunk sends a request that cannot be parsed. So a call that is admitted fails as Internal, and does nothing.
func sendJunk(call grpc.ClientStream, size int) {
	junk := new(emptypb.Empty)
	junk.ProtoReflect().SetUnknown(bytes.Repeat([]byte{0xff}, size))
	_, _ = call.SendMsg(junk), call.CloseSend() // The status comes with the reply.
}

func finish(call grpc.ClientStream, size int) error {
	sendJunk(call, size)
	return call.RecvMsg(new(emptypb.Empty))
}

func admits(client *grpc.ClientConn, method string) bool {
	err := finish(begin(client, method), 1)
	if code := status.Code(err); code != codes.Internal && code != codes.PermissionDenied {
		panic(fmt.Errorf("%s: %w", method, err))
	}
	return status.Code(err) == codes.Internal
}

type method struct {
	name    string
	streams bool
}

// methodsOf asks a daemon for all that it serves.
func methodsOf(client *grpc.ClientConn) (methods []method) {
	stream := must.Get(reflectionv1.NewServerReflectionClient(client).ServerReflectionInfo(context.Background()))
	ask := func(request *reflectionv1.ServerReflectionRequest) *reflectionv1.ServerReflectionResponse {
		must.Do(stream.Send(request))
		return must.Get(stream.Recv())
	}
	list := ask(&reflectionv1.ServerReflectionRequest{MessageRequest: &reflectionv1.ServerReflectionRequest_ListServices{}})
	for _, listed := range list.GetListServicesResponse().GetService() {
		symbol := &reflectionv1.ServerReflectionRequest_FileContainingSymbol{FileContainingSymbol: listed.GetName()}
		var file descriptorpb.FileDescriptorProto
		must.Do(proto.Unmarshal(ask(&reflectionv1.ServerReflectionRequest{MessageRequest: symbol}).GetFileDescriptorResponse().GetFileDescriptorProto()[0], &file))
		for _, service := range file.GetService() {
			for _, m := range service.GetMethod() {
				methods = append(methods, method{"/" + listed.GetName() + "/" + m.GetName(), m.GetServerStreaming() && !strings.HasPrefix(listed.GetName(), "grpc.")})
			}
		}
	}
	return methods
}

func apiSockets() (names []string) {
	for _, path := range must.Get(filepath.Glob(layout.SocketDir + "/*.grpc")) {
		names = append(names, filepath.Base(path))
	}
	return names
}

// printAccess prints DAEMON METHOD WHO. Of gRPC's own methods it prints only those that are closed to someone.
func printAccess() {
	for _, socket := range apiSockets() {
		clients := []*grpc.ClientConn{clientAs(stranger, socket), clientAs(system, socket), clientAs(root, socket)}
		for _, m := range methodsOf(clients[0]) {
			who := []string{"nobody", "anyone", "system", "root"}[1+slices.IndexFunc(clients, func(c *grpc.ClientConn) bool { return admits(c, m.name) })]
			if !admits(clients[2], m.name) {
				who += " but not root"
			}
			if who != "anyone" || !strings.HasPrefix(m.name, "/grpc.") {
				fmt.Println(strings.TrimSuffix(socket, ".grpc"), path.Base(m.name), who)
			}
		}
	}
}

package grpcserve

import (
	_ "embed"
	"sync"

	"google.golang.org/grpc/reflection"
	reflectionv1 "google.golang.org/grpc/reflection/grpc_reflection_v1"
	reflectionv1alpha "google.golang.org/grpc/reflection/grpc_reflection_v1alpha"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"
)

// The descriptors in generated Go code have no comments, and the comments are
// what makes "grpcurl describe" a reference. "make generate" writes these.
//
//go:embed descriptors.binpb
var commentedDescriptors []byte

// commented is built on first use, since most daemons are never asked.
var commented = sync.OnceValues(func() (*protoregistry.Files, error) {
	var set descriptorpb.FileDescriptorSet
	if err := proto.Unmarshal(commentedDescriptors, &set); err != nil {
		return nil, err
	}
	files := new(protoregistry.Files)
	for _, raw := range set.GetFile() {
		file, err := protodesc.NewFile(raw, protoregistry.GlobalFiles)
		if err != nil {
			continue // It imports a file that this program does not link, so it is not served.
		}
		if err := files.RegisterFile(file); err != nil {
			return nil, err
		}
	}
	return files, nil
})

// resolver prefers the commented descriptors to the linked ones.
type resolver struct{}

func (resolver) FindFileByPath(path string) (protoreflect.FileDescriptor, error) {
	return find(path, (*protoregistry.Files).FindFileByPath)
}

func (resolver) FindDescriptorByName(name protoreflect.FullName) (protoreflect.Descriptor, error) {
	return find(name, (*protoregistry.Files).FindDescriptorByName)
}

func find[K ~string, D protoreflect.Descriptor](key K, in func(*protoregistry.Files, K) (D, error)) (D, error) {
	if files, err := commented(); err == nil {
		if found, err := in(files, key); err == nil {
			return found, nil
		}
	}
	return in(protoregistry.GlobalFiles, key)
}

func registerReflection(server Server) {
	options := reflection.ServerOptions{Services: server, DescriptorResolver: resolver{}}
	reflectionv1.RegisterServerReflectionServer(server, reflection.NewServerV1(options))
	reflectionv1alpha.RegisterServerReflectionServer(server, reflection.NewServer(options))
}

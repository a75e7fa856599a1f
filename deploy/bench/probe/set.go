package main

import (
	"context"
	"errors"
	"net"
	"os"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
	"google.golang.org/grpc"

	"github.com/initkit/initkit/deploy/bench/internal/figure"
	"github.com/initkit/initkit/internal/grpcserve"
	propertyv1 "github.com/initkit/initkit/proto/property/v1"
)

const (
	// The first empty server has gRPC's defaults, and the second a daemon's settings.
	emptySocket, tunedSocket = "/dev/bench.grpc", "/dev/bench.tuned.grpc"
	// triggered is the file that the device's rc writes when debug.trigger is set.
	triggered = "/dev/bench.triggered"
)

// nothing answers a call with an empty message.
type nothing struct {
	propertyv1.UnimplementedPropertyServiceServer
}

func (nothing) Set(context.Context, *propertyv1.SetRequest) (*propertyv1.SetResponse, error) {
	return &propertyv1.SetResponse{}, nil
}

func emptyServer(args []string) error {
	listener, err := net.Listen("unix", args[0])
	if err != nil {
		return err
	}
	if args[0] == tunedSocket {
		server := grpcserve.New(grpcserve.Access{propertyv1.PropertyService_Set_FullMethodName: grpcserve.Anyone()})
		propertyv1.RegisterPropertyServiceServer(server, nothing{})
		return server.Serve(context.Background(), listener)
	}
	server := grpc.NewServer()
	propertyv1.RegisterPropertyServiceServer(server, nothing{})
	return server.Serve(listener)
}

// set measures an empty call, a set, and a set together with the command that it triggers.
func set(j job) (figure.Report, error) {
	tunedServer := command(self, "empty-server", tunedSocket)
	tunedServer.Env = []string{"GOMAXPROCS=1"}
	if err := errors.Join(command(self, "empty-server", emptySocket).Start(), tunedServer.Start()); err != nil {
		return nil, err
	}
	empty, err1 := propertyv1.Dial(emptySocket)
	propd, err2 := propertyv1.Dial(propertyv1.Socket)
	written, err3 := watchWrites(triggered)
	tuned, err4 := propertyv1.Dial(tunedSocket)
	if err := errors.Join(err1, err2, err3, err4); err != nil {
		return nil, err
	}
	call := func(client *propertyv1.Client, name, value string) error {
		_, err := client.Set(context.Background(), &propertyv1.SetRequest{Name: name, Value: value}, grpc.WaitForReady(true))
		return err
	}
	return interleave(j.size, map[figure.Name]func(int) error{
		figure.EmptyCall: func(int) error { return call(empty, "", "") },
		figure.TunedCall: func(int) error { return call(tuned, "", "") },
		figure.Set:       func(i int) error { return call(propd, "debug.plain", strconv.Itoa(i)) },
		figure.Trigger: func(i int) error {
			if err := call(propd, "debug.trigger", strconv.Itoa(i)); err != nil {
				return err
			}
			return written()
		},
	})
}

// watchWrites returns a function that waits until the file has been written once more.
func watchWrites(path string) (func() error, error) {
	if err := os.WriteFile(path, nil, 0o600); err != nil {
		return nil, err
	}
	fd, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK)
	if err != nil {
		return nil, os.NewSyscallError("inotify_init1", err)
	}
	_, err = unix.InotifyAddWatch(fd, path, unix.IN_CLOSE_WRITE)
	events, event := os.NewFile(uintptr(fd), "inotify"), make([]byte, unix.SizeofInotifyEvent)
	return func() error {
		_, err := events.Read(event)
		return err
	}, errors.Join(err, events.SetDeadline(time.Now().Add(patience)))
}

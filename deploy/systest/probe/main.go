// Command probe lets a test's script wait for events inside a device.
//
//	await NAME VALUE   waits until a property has a value
//	changed NAME OLD   waits until it is neither that nor empty, and prints it
//	crowd VERB ARG...  tries the limits and the access rules; see crowd.go
//	barrage            signals the PID 1 of a device within this one
//	serve [COUNT]      answers clients on descriptor 3 with its pid
//	ask NET ADDR [MSG] sends a message or @FILE, or else prints the answer
//	addkey NAME        adds a key to the session keyring
//	lmk VERB ARG...    talks to lmkd, or fills memory
//	fire EVENT         runs an event's actions, and prints what failed
//	peek, keys         see commands.go
//	damage, lease, squat  see sabotage.go
//	settle             waits until the action queue is idle
//	events [KIND...]   prints the record so far
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sys/unix"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
	"github.com/initkit/initkit/proto/sysprop"
)

// patience only turns a hang into a failure with a message.
const patience = time.Minute

func main() {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	err := run(ctx, filepath.Base(os.Args[0]), os.Args[1:])
	cancel()
	if err != nil {
		fmt.Fprintln(os.Stderr, os.Args, err)
		os.Exit(1)
	}
}

func run(ctx context.Context, name string, args []string) error {
	area, err := sysprop.Open(sysprop.Dir)
	if err != nil {
		return err
	}
	client, err := supervisorv1.Dial(supervisorv1.Socket, grpc.WithDefaultCallOptions(grpc.WaitForReady(true)))
	if err != nil {
		return err
	}
	defer client.Close()
	switch name {
	case "await":
		_, err = area.Wait(ctx, args[0], func(value string) bool { return value == args[1] })
	case "changed":
		var value string
		value, err = area.Wait(ctx, args[0], func(value string) bool { return value != args[1] && value != "" })
		fmt.Println(value)
	case "crowd":
		err = crowd(args[0], args[1:])
	case "lmk":
		err = lmk(ctx, args)
	case "fire":
		err = fire(ctx, client, args[0])
	case "peek":
		err = peek(ctx, args)
	case "keys":
		err = keys(args)
	case "damage":
		err = damage(args[0], args[1], args[2])
	case "lease":
		err = lease(ctx, args[0])
	case "squat":
		err = squat(args[0])
	case "barrage":
		err = barrage()
	case "serve":
		err = serve(args)
	case "ask":
		err = ask(args[0], args[1], args[2:])
	case "addkey":
		_, err = unix.AddKey("user", args[0], []byte("x"), unix.KEY_SPEC_SESSION_KEYRING)
	case "settle":
		for again := true; again; again = status.Code(err) == codes.Unavailable {
			_, err = client.Wait(ctx, &supervisorv1.WaitRequest{})
		}
	default:
		err = printEvents(ctx, client, args)
	}
	return err
}

func printEvents(ctx context.Context, client *supervisorv1.Client, kinds []string) error {
	stream, err := client.WatchEvents(ctx, &supervisorv1.WatchEventsRequest{HistoryOnly: true})
	for err == nil {
		var reply *supervisorv1.WatchEventsResponse
		if reply, err = stream.Recv(); err != nil {
			break
		}
		event := reply.GetEvent().ProtoReflect()
		kind := event.WhichOneof(event.Descriptor().Oneofs().ByName("kind")).Name()
		if len(kinds) == 0 || slices.Contains(kinds, string(kind)) {
			fmt.Println(reply.GetEvent().GetText())
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

package main

import (
	"context"
	"fmt"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/initkit/initkit/internal/must"
	propertyv1 "github.com/initkit/initkit/proto/property/v1"
	"github.com/initkit/initkit/proto/sysprop"
)

func hoard() {
	const socket, maxWatches = "propd.grpc", 64
	hoardRequests(socket)
	hoardAnswers(socket)
	overfill("lists", []*grpc.ClientConn{clientAs(stranger, socket)}, clientAs(root, socket), propertyv1.PropertyService_List_FullMethodName, maxWatches)
}

// hoardAnswers asks for a long list many times before it reads any answer, beside a call that stays open.
func hoardAnswers(socket string) {
	const prefix, values, count = "ro.large", 4, 100
	for i := range values {
		must.Do(sysprop.Set(context.Background(), fmt.Sprint(prefix, i), strings.Repeat("x", 50_000)))
	}
	hoarder := clientAs(stranger, socket)
	begin(hoarder, healthv1.Health_Check_FullMethodName)
	for _, ending := range []string{"read", "cancelled", "read again"} {
		ctx, cancel := context.WithCancel(context.Background())
		var calls []grpc.ClientStream
		for range count {
			call := must.Get(hoarder.NewStream(ctx, &grpc.StreamDesc{}, propertyv1.PropertyService_List_FullMethodName))
			must.Do(call.SendMsg(&propertyv1.ListRequest{Prefix: prefix}))
			must.Get(call.Header())
			calls = append(calls, call)
		}
		if ending == "cancelled" {
			cancel()
		}
		whole, last := 0, error(nil)
		for _, call := range calls {
			var reply propertyv1.ListResponse
			if last = call.RecvMsg(&reply); len(reply.GetProperties()) == values {
				whole++
			}
		}
		// The answer to this follows all that has been sent before.
		must.Get(healthv1.NewHealthClient(hoarder).Check(context.Background(), &healthv1.HealthCheckRequest{}))
		cancel()
		fmt.Printf("%s: %d whole, then %v\n", ending, whole, last)
	}
}

// hoardRequests sends requests of the largest size: many in turn, and then as many that it does not finish.
func hoardRequests(socket string) {
	const size, count, method = 1 << 20, 40, healthv1.Health_Check_FullMethodName
	inTurn := func(who string, client *grpc.ClientConn) {
		got := map[codes.Code]int{}
		for range count {
			got[status.Code(finish(begin(client, method), size))]++
		}
		fmt.Println(who, got)
	}
	hoarder := clientAs(stranger, socket)
	inTurn("in turn:", hoarder)
	var calls []grpc.ClientStream
	for range count {
		calls = append(calls, begin(hoarder, method))
	}
	for _, call := range calls {
		_ = call.SendMsg(&healthv1.HealthCheckRequest{Service: strings.Repeat("x", size-4)}) // RecvMsg says why not.
	}
	fmt.Println("at once:", calls[0].RecvMsg(new(emptypb.Empty)))
	inTurn("afterwards:", clientAs(stranger, socket))
}

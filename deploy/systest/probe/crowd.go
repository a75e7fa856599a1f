package main

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"strconv"

	"golang.org/x/sys/unix"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/must"
)

// The users that the probe connects as.
const (
	root     = 0
	system   = 1000
	stranger = 20000
)

// crowd runs one of the checks of limits and access:
//
//	access                        prints who may call each method of each daemon
//	alive                         has each daemon answer
//	api DAEMON PER_USER TOTAL     goes past each limit of a gRPC socket
//	hoard                         has propd hold more for a user than it may
//	socket NAME UID N HEX         sends a request as a user's connection N+1, then as others
//	pids PROPD                    takes all pids, in a VM, while it asks the daemons and kills one
func crowd(verb string, args []string) (err error) {
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("%v", fault)
		}
	}()
	number := func(i int) int { return must.Get(strconv.Atoi(args[i])) }
	switch verb {
	case "access":
		printAccess()
	case "alive":
		for _, socket := range apiSockets() {
			must.Get(healthv1.NewHealthClient(clientAs(root, socket)).Check(context.Background(), &healthv1.HealthCheckRequest{}))
		}
	case "api":
		crowdAPI(args[0]+".grpc", number(1), number(2))
	case "hoard":
		hoard()
	case "socket":
		crowdSocket(args[0], number(1), number(2), must.Get(hex.DecodeString(args[3])))
	case "pids":
		takeAllPIDs(number(0))
	default:
		return fmt.Errorf("unknown verb %q", verb)
	}
	return nil
}

// connections keeps them from the garbage collector, which would close them.
var connections []net.Conn

func connectAs(uid int, socket string) net.Conn {
	path := filepath.Join(layout.SocketDir, socket)
	must.Do(errors.Join(unix.Setregid(-1, uid), unix.Setreuid(-1, uid)))
	conn, err := net.Dial("unix", path)
	if errors.Is(err, unix.EPROTOTYPE) {
		conn, err = net.Dial("unixpacket", path)
	}
	must.Do(errors.Join(err, unix.Setreuid(-1, root)))
	connections = append(connections, conn)
	return conn
}

func crowdSocket(socket string, uid, limit int, request []byte) {
	ask := func(who string, uid int) {
		conn, reply := connectAs(uid, socket), make([]byte, 8192)
		_, _ = conn.Write(request) // It may be closed already.
		n, _ := conn.Read(reply)
		switch at := bytes.Index(reply, []byte("too many")); {
		case at >= 0:
			text, _, _ := bytes.Cut(reply[at:], []byte{0})
			fmt.Printf("%s: %s\n", who, text)
		case n == 0:
			fmt.Printf("%s: closed\n", who)
		default:
			fmt.Printf("%s: answered\n", who)
		}
	}
	for range limit {
		connectAs(uid, socket)
	}
	ask("one more", uid)
	if uid != system {
		ask("another user", uid+1)
	}
	ask("root", root)
}

func crowdAPI(socket string, perUser, total int) {
	check := func(who string, client *grpc.ClientConn) {
		_, err := healthv1.NewHealthClient(client).Check(context.Background(), &healthv1.HealthCheckRequest{})
		fmt.Println(who+":", status.Code(err), status.Convert(err).Message())
	}
	// Connections are judged in order, so those that say nothing have been counted by then.
	for range perUser - 1 {
		connectAs(stranger, socket)
	}
	check("the last connection", clientAs(stranger, socket))
	check("one more", clientAs(stranger, socket))

	other, admin := []*grpc.ClientConn{clientAs(system, socket), clientAs(system, socket), clientAs(system, socket)}, clientAs(root, socket)
	check("another user", other[0])
	const maxSize, maxCalls, maxWatches = 1 << 20, 512, 64
	for _, size := range []int{maxSize, maxSize + 1} {
		fmt.Println(size, "bytes:", status.Code(finish(begin(admin, healthv1.Health_Check_FullMethodName), size)))
	}
	overfill("calls", other, admin, healthv1.Health_Check_FullMethodName, maxCalls)
	for _, m := range methodsOf(admin) {
		if m.streams && admits(other[0], m.name) {
			overfill("watches", other, admin, m.name, maxWatches)
			break
		}
	}

	for n := perUser + len(other); n < total; n++ {
		connectAs(stranger+n/perUser, socket)
	}
	check("one more of all", clientAs(stranger-1, socket))
	check("root", clientAs(root, socket))
}

// overfill begins one call more than the limit, and counts those that are admitted.
func overfill(what string, clients []*grpc.ClientConn, admin *grpc.ClientConn, method string, limit int) {
	var calls []grpc.ClientStream
	results := make(chan error)
	for i := range limit + 1 {
		call := begin(clients[i%len(clients)], method)
		calls = append(calls, call)
		go func() { results <- call.RecvMsg(new(emptypb.Empty)) }()
	}
	refusal, rootAdmitted, admitted := <-results, admits(admin, method), 0
	for _, call := range calls {
		sendJunk(call, 1)
	}
	for range limit {
		if status.Code(<-results) == codes.Internal {
			admitted++
		}
	}
	fmt.Printf("%d %s, root %v, then: %v %s\n", admitted, what, rootAdmitted, status.Code(refusal), status.Convert(refusal).Message())
}

// Package setsocket serves Android's property_service socket: one request to
// set a property on each connection.
package setsocket

import (
	"bufio"
	"context"
	"fmt"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/propd/internal/prop"
	"github.com/initkit/initkit/propd/internal/store"
	"github.com/initkit/initkit/proto/sysprop"
)

// Timeout is how long a client has to send its request, or to take the reply.
const Timeout = 5 * time.Second

// Serve answers requests until ctx ends. Android's protocols cannot carry the
// reason for a refusal, so it goes to report, ten times a second at most.
func Serve(ctx context.Context, listener gate.Listener, properties *store.Store, report func(error)) error {
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	s := server{properties, report, &gate.Pacer{Interval: 100 * time.Millisecond, Burst: 100}}
	for {
		conn, err := listener.Admit()
		if err != nil && ctx.Err() != nil {
			return nil
		}
		if err != nil {
			return fmt.Errorf("serve %s: %w", listener.Addr(), err)
		}
		go s.answer(ctx, conn)
	}
}

type server struct {
	properties *store.Store
	report     func(error)
	reports    *gate.Pacer
}

func (s server) answer(ctx context.Context, conn *gate.Conn) {
	defer conn.Close()
	_ = conn.SetReadDeadline(time.Now().Add(Timeout))
	command, request, refusal := readRequest(bufio.NewReaderSize(conn, 512))
	request.Caller = conn.Caller
	if refusal == nil && conn.Refusal != nil {
		refusal = prop.Refuse(codes.ResourceExhausted, sysprop.CodeSetFailed, "%v", conn.Refusal)
	} else if refusal == nil {
		_, refusal = s.properties.Set(ctx, request)
	}
	if refusal != nil && ctx.Err() != nil {
		return // propd is ending. With no reply, the client asks its successor.
	}
	// A connection that sends nothing is only a check that the socket is served.
	if refusal != nil && command != explained && refusal.Code != sysprop.CodeReadCommand {
		if _, ok := s.reports.Take(0); ok {
			s.report(fmt.Errorf("refused %s: %s", request.Change().Origin, refusal.Message))
		}
	}
	_ = conn.SetWriteDeadline(time.Now().Add(Timeout))
	if reply := encodeReply(command, refusal); reply != nil {
		_, _ = conn.Write(reply) // A client that has left needs no answer.
	}
}

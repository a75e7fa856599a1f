package api

import (
	"context"
	"net"

	"google.golang.org/grpc/peer"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/logd/internal/access"
)

// naming carries a client, which takes its groups to know, to its calls as its address.
type naming struct{ gate.Listener }

type named struct {
	*gate.Conn
	address address
}

type address struct {
	net.Addr
	client access.Client
}

func (l naming) Accept() (net.Conn, error) {
	conn, err := l.Admit()
	if err != nil {
		return nil, err
	}
	return named{conn, address{conn.LocalAddr(), access.Peer(conn)}}, nil
}

func (c named) RemoteAddr() net.Addr { return c.address }

func clientOf(ctx context.Context) access.Client {
	p, _ := peer.FromContext(ctx) // Every call has one.
	return p.Addr.(address).client
}

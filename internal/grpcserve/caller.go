package grpcserve

import (
	"context"
	"errors"
	"math"
	"net"

	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/peer"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/ids"
)

// Caller is the process that made a connection, as the kernel names it.
type Caller = gate.Caller

// client is what is known of a connection.
type client struct {
	Caller
	// refusal is the answer to all of its calls, if it is one too many.
	refusal error
	// meter is nil for root.
	meter *meter
}

// AuthType implements [credentials.AuthInfo].
func (*client) AuthType() string { return "peercred" }

func clientOf(ctx context.Context) *client {
	if p, ok := peer.FromContext(ctx); ok {
		if c, ok := p.AuthInfo.(*client); ok {
			return c
		}
	}
	return &client{Caller: Caller{UID: math.MaxUint32, GID: math.MaxUint32}}
}

// CallerOf returns who made a call. Outside a call it returns ids that nobody has.
func CallerOf(ctx context.Context) Caller { return clientOf(ctx).Caller }

// WithCaller returns the context of a call by caller, for a test that has no socket.
func WithCaller(ctx context.Context, caller Caller) context.Context {
	return peer.NewContext(ctx, &peer.Peer{AuthInfo: &client{Caller: caller}})
}

// peerCredentials is plain text on the wire, with the client attached.
type peerCredentials struct {
	quotas *byteQuotas
}

func (p peerCredentials) ServerHandshake(conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	caller, err := gate.Peer(conn)
	c := &client{Caller: caller}
	if gated, ok := conn.(interface{ Verdict() error }); ok {
		c.refusal = gated.Verdict()
	}
	if caller.UID != ids.Root {
		c.meter = newMeter(conn, caller.UID, p.quotas)
		conn = c.meter
	}
	return conn, c, err
}

func (peerCredentials) ClientHandshake(context.Context, string, net.Conn) (net.Conn, credentials.AuthInfo, error) {
	return nil, nil, errors.New("peer credentials are for servers")
}

func (peerCredentials) Info() credentials.ProtocolInfo {
	return credentials.ProtocolInfo{SecurityProtocol: "peercred"}
}

func (p peerCredentials) Clone() credentials.TransportCredentials { return p }

func (peerCredentials) OverrideServerName(string) error { return nil }

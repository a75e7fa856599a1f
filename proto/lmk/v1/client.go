// Package lmkv1 is the gRPC API of lmkd, and a client for it.
package lmkv1

import (
	"google.golang.org/grpc"

	"github.com/initkit/initkit/proto/internal/dial"
)

// Socket is where lmkd listens on a device.
const Socket = "/dev/socket/lmkd.grpc"

// Client is a connection to lmkd. It reconnects when lmkd restarts.
type Client struct {
	LmkServiceClient
	conn *grpc.ClientConn
}

// Dial returns a client for the socket at path, which is usually [Socket].
// It connects on the first call.
func Dial(path string, options ...grpc.DialOption) (*Client, error) {
	conn, err := dial.Socket(path, options...)
	if err != nil {
		return nil, err
	}
	return &Client{NewLmkServiceClient(conn), conn}, nil
}

// Close ends the connection and its calls.
func (c *Client) Close() error { return c.conn.Close() }

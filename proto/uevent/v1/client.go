// Package ueventv1 is the gRPC API of ueventd, and a client for it.
package ueventv1

import (
	"google.golang.org/grpc"

	"github.com/initkit/initkit/proto/internal/dial"
)

// Socket is where ueventd listens on a device.
const Socket = "/dev/socket/ueventd.grpc"

// Client is a connection to ueventd. It reconnects when ueventd restarts.
type Client struct {
	UeventServiceClient
	conn *grpc.ClientConn
}

// Dial returns a client for the socket at path, which is usually [Socket].
// It connects on the first call.
func Dial(path string, options ...grpc.DialOption) (*Client, error) {
	conn, err := dial.Socket(path, options...)
	if err != nil {
		return nil, err
	}
	return &Client{NewUeventServiceClient(conn), conn}, nil
}

// Close ends the connection and its calls.
func (c *Client) Close() error { return c.conn.Close() }

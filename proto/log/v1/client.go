// Package logv1 is the gRPC API of logd, and a client for it.
package logv1

import (
	"google.golang.org/grpc"

	"github.com/initkit/initkit/proto/internal/dial"
)

// Socket is where logd listens on a device.
const Socket = "/dev/socket/logd.grpc"

// Client is a connection to logd. It reconnects when logd restarts.
type Client struct {
	LogServiceClient
	conn *grpc.ClientConn
}

// Dial returns a client for the socket at path, which is usually [Socket].
// It connects on the first call.
func Dial(path string, options ...grpc.DialOption) (*Client, error) {
	conn, err := dial.Socket(path, options...)
	if err != nil {
		return nil, err
	}
	return &Client{NewLogServiceClient(conn), conn}, nil
}

// Close ends the connection and its calls.
func (c *Client) Close() error { return c.conn.Close() }

// Package propertyv1 is the gRPC API of propd, and a client for it.
package propertyv1

import (
	"google.golang.org/grpc"

	"github.com/initkit/initkit/proto/internal/dial"
)

// Socket is where propd listens on a device.
const Socket = "/dev/socket/propd.grpc"

// Client is a connection to propd. It reconnects when propd restarts.
type Client struct {
	PropertyServiceClient
	conn *grpc.ClientConn
}

// Dial returns a client for the socket at path, which is usually [Socket].
// It connects on the first call.
func Dial(path string, options ...grpc.DialOption) (*Client, error) {
	conn, err := dial.Socket(path, options...)
	if err != nil {
		return nil, err
	}
	return &Client{NewPropertyServiceClient(conn), conn}, nil
}

// Close ends the connection and its calls.
func (c *Client) Close() error { return c.conn.Close() }

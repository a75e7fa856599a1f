// Package supervisorv1 is the gRPC API of supervisord, and a client for it.
package supervisorv1

import (
	"google.golang.org/grpc"

	"github.com/initkit/initkit/proto/internal/dial"
)

// Socket is where supervisord listens on a device.
const Socket = "/dev/socket/supervisord.grpc"

// Client is a connection to supervisord. It reconnects when supervisord restarts.
type Client struct {
	SupervisorServiceClient
	conn *grpc.ClientConn
}

// Dial returns a client for the socket at path, which is usually [Socket].
// It connects on the first call.
func Dial(path string, options ...grpc.DialOption) (*Client, error) {
	conn, err := dial.Socket(path, options...)
	if err != nil {
		return nil, err
	}
	return &Client{NewSupervisorServiceClient(conn), conn}, nil
}

// Close ends the connection and its calls.
func (c *Client) Close() error { return c.conn.Close() }

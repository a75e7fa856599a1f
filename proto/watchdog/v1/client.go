// Package watchdogv1 is the gRPC API of watchdogd, and a client for it.
package watchdogv1

import (
	"google.golang.org/grpc"

	"github.com/initkit/initkit/proto/internal/dial"
)

// Socket is where watchdogd listens on a device.
const Socket = "/dev/socket/watchdogd.grpc"

// Client is a connection to watchdogd. It reconnects when watchdogd restarts.
type Client struct {
	WatchdogServiceClient
	conn *grpc.ClientConn
}

// Dial returns a client for the socket at path, which is usually [Socket].
// It connects on the first call.
func Dial(path string, options ...grpc.DialOption) (*Client, error) {
	conn, err := dial.Socket(path, options...)
	if err != nil {
		return nil, err
	}
	return &Client{NewWatchdogServiceClient(conn), conn}, nil
}

// Close ends the connection and its calls.
func (c *Client) Close() error { return c.conn.Close() }

// Package batteryv1 is the gRPC API of healthd, and a client for it.
package batteryv1

import (
	"google.golang.org/grpc"

	"github.com/initkit/initkit/proto/internal/dial"
)

// Socket is where healthd listens on a device.
const Socket = "/dev/socket/healthd.grpc"

// Client is a connection to healthd. It reconnects when healthd restarts.
type Client struct {
	BatteryServiceClient
	conn *grpc.ClientConn
}

// Dial returns a client for the socket at path, which is usually [Socket].
// It connects on the first call.
func Dial(path string, options ...grpc.DialOption) (*Client, error) {
	conn, err := dial.Socket(path, options...)
	if err != nil {
		return nil, err
	}
	return &Client{NewBatteryServiceClient(conn), conn}, nil
}

// Close ends the connection and its calls.
func (c *Client) Close() error { return c.conn.Close() }

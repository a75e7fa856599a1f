// Package dial connects to a daemon's gRPC socket in the way that all of this
// module's clients share.
package dial

import (
	"fmt"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials/insecure"
)

// Socket returns a connection that is made on first use, and made again
// whenever the daemon restarts.
func Socket(path string, options ...grpc.DialOption) (*grpc.ClientConn, error) {
	defaults := []grpc.DialOption{
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		// A daemon is back within milliseconds; gRPC's own first delay is a second.
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: 5 * time.Millisecond, Multiplier: 2, MaxDelay: time.Second},
			MinConnectTimeout: 20 * time.Second,
		}),
		// The idle timer would wake an idle process.
		grpc.WithIdleTimeout(0),
		// gRPC would otherwise follow each reply with a ping, to measure the network.
		grpc.WithStaticStreamWindowSize(64 << 10),
	}
	conn, err := grpc.NewClient("unix:"+path, append(defaults, options...)...)
	if err != nil {
		return nil, fmt.Errorf("connect to %s: %w", path, err)
	}
	return conn, nil
}

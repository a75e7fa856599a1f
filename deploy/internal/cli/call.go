package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
)

// callTimeout is far longer than a restart of a daemon takes.
const callTimeout = 10 * time.Second

// dialer is the Dial of a daemon's client package.
type dialer[C io.Closer] func(socket string, options ...grpc.DialOption) (C, error)

// callDaemon makes its calls again if the daemon dies during them.
func callDaemon[C io.Closer](ctx context.Context, socket string, dial dialer[C], calls func(context.Context, C) error) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	return followDaemon(ctx, socket, dial, calls)
}

// followDaemon is callDaemon with no time limit, for a stream.
func followDaemon[C io.Closer](ctx context.Context, socket string, dial dialer[C], calls func(context.Context, C) error) error {
	daemon := strings.TrimSuffix(path.Base(socket), ".grpc")
	if _, err := os.Stat(socket); errors.Is(err, fs.ErrNotExist) {
		if _, err := os.Stat(supervisorv1.Socket); err == nil {
			return fmt.Errorf(`%s is not running (there is no %s); "initkit status %[1]s" says why`, daemon, socket)
		}
		return fmt.Errorf(`no device is running here (there is no %s); try "initkit run -- initkit status"`, socket)
	}
	client, err := dial(socket, grpc.WithDefaultCallOptions(grpc.WaitForReady(true)))
	if err != nil {
		return err
	}
	defer client.Close()
	for {
		switch err := calls(ctx, client); status.Code(err) {
		case codes.OK:
			return nil
		case codes.Unavailable:
		case codes.DeadlineExceeded:
			return fmt.Errorf("%s did not answer within %v; see the console", daemon, callTimeout)
		default:
			return errors.New(status.Convert(err).Message())
		}
	}
}

func callSupervisor(ctx context.Context, calls func(context.Context, *supervisorv1.Client) error) error {
	return callDaemon(ctx, supervisorv1.Socket, supervisorv1.Dial, calls)
}

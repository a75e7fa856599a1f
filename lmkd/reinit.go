package lmkd

import (
	"context"
	"fmt"

	"google.golang.org/grpc/status"

	"github.com/initkit/initkit/internal/console"
	lmkv1 "github.com/initkit/initkit/proto/lmk/v1"
)

// reinit makes the running lmkd read its properties again, and then clears the
// property that asks for that.
func reinit(ctx context.Context, log *console.Log) error {
	defer publish(ctx, log, "lmkd.reinit", "0")
	client, err := lmkv1.Dial(lmkv1.Socket)
	if err != nil {
		return err
	}
	defer client.Close()
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if _, err := client.Reload(ctx, &lmkv1.ReloadRequest{}); err != nil {
		return fmt.Errorf("cannot reach the running lmkd: %s", status.Convert(err).Message())
	}
	return nil
}

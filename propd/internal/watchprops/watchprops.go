// Package watchprops prints the changes to properties, across restarts of propd.
package watchprops

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/initkit/initkit/internal/console"
	pb "github.com/initkit/initkit/proto/property/v1"
)

// Watch is one run of watchprops.
type Watch struct {
	Prefix string
	// All prints the present values first.
	All            bool
	Stdout, Stderr io.Writer

	cursor *uint64 // Nil until the first snapshot has ended.
	behind bool    // The changes after the cursor are no longer kept.
}

// Run prints until ctx ends or something fails for good.
func (w *Watch) Run(ctx context.Context, socket string) error {
	if _, err := os.Stat(socket); err != nil {
		return fmt.Errorf("%w; is propd running?", err)
	}
	client, err := pb.Dial(socket)
	if err != nil {
		return err
	}
	defer client.Close()
	for {
		switch err := w.follow(ctx, client); status.Code(err) {
		case codes.Unavailable: // The next call waits for propd to be back.
		case codes.OutOfRange:
			fmt.Fprintln(w.Stderr, "watchprops: some changes were missed; printing the latest value of each property that changed")
			w.behind = true
		default:
			return errors.New(status.Convert(err).Message())
		}
	}
}

func (w *Watch) follow(ctx context.Context, client *pb.Client) error {
	request := &pb.WatchRequest{Prefix: w.Prefix}
	if !w.behind {
		request.AfterSequence = w.cursor
	}
	stream, err := client.Watch(ctx, request, grpc.WaitForReady(true))
	if err != nil {
		return err
	}
	var pending []*pb.Property // Held back until a snapshot is whole.
	for {
		response, err := stream.Recv()
		if err != nil {
			return err
		}
		if pending = append(pending, response.GetProperties()...); response.GetKind() == pb.WatchResponse_KIND_SNAPSHOT {
			continue
		}
		for _, p := range pending {
			// A cursor beyond the newest change belongs to a numbering that was lost.
			if w.cursor == nil && w.All || w.cursor != nil && (p.GetSequence() > *w.cursor || *w.cursor > response.GetSequence()) {
				if _, err := fmt.Fprintf(w.Stdout, "[%s]: [%s]\n", p.GetName(), console.Escape(p.GetValue())); err != nil {
					return err
				}
			}
		}
		w.cursor, w.behind, pending = new(response.GetSequence()), false, nil
	}
}

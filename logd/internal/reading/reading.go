// Package reading serves one reader of the log, whichever protocol it speaks.
package reading

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/logd/internal/archive"
	"github.com/initkit/initkit/logd/internal/store"
)

// syncTime is how long a reader waits for the inputs. supervisord may be stuck.
const syncTime = 2 * time.Second

// ErrTooMany refuses a reader.
var ErrTooMany = errors.New("this user has too many readers of the log; close some")

// Input is where entries come from.
type Input interface {
	// Run stores entries until ctx ends.
	Run(ctx context.Context) error
	// Sync stores what has been written so far, unless ctx ends first.
	Sync(ctx context.Context)
}

// Log is all that can be read.
type Log struct {
	*store.Store
	Inputs []Input
	// Archive is the folder of the files.
	Archive string
	Readers gate.Quota
}

// Sync brings the store up to date, so that whoever has written an entry finds it.
func (l *Log) Sync(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, syncTime)
	defer cancel()
	for _, input := range l.Inputs {
		input.Sync(ctx)
	}
}

type cursor interface {
	Next(context.Context) (store.Run, error)
	Close()
}

// Serve passes runs of entries to send, from this boot or the previous one, until there are no more.
func (l *Log) Serve(ctx context.Context, query store.Query, previous bool, send func(store.Run) error) error {
	release, ok := l.Readers.Take(query.Client.UID)
	if !ok {
		return ErrTooMany
	}
	defer release()
	from, err := l.open(ctx, query, previous)
	if err != nil {
		return err
	}
	defer from.Close()
	for {
		run, err := from.Next(ctx)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = send(run)
		}
		if err != nil {
			return err
		}
	}
}

func (l *Log) open(ctx context.Context, query store.Query, previous bool) (cursor, error) {
	if previous {
		return archive.Previous(l.Archive, l.Store, query)
	}
	l.Sync(ctx)
	return l.Read(query), nil
}

package archive

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/initkit/initkit/logd/internal/access"
	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/logd/internal/store"
)

const (
	// syncTime is how long an entry may be in the page cache alone.
	syncTime = 5 * time.Second
	// retryTime is the least time between two attempts on a disk that fails.
	retryTime = time.Second
)

// everything is what goes into the files.
var everything = store.Query{Client: access.Client{Privileged: true, Auditor: true}, Buffers: entry.AllBuffers, Follow: true}

// Keep copies the store's entries into files in dir, of size bytes in all, until ctx
// ends. When the disk fails it says so once, and tries again with each later entry,
// from the first that the files lack and the buffers still have.
func Keep(ctx context.Context, dir string, size int64, from *store.Store, report func(error)) {
	for failing := false; ; failing = true {
		wrote, err := keep(ctx, dir, size, from)
		if err != nil && (wrote || !failing) {
			report(fmt.Errorf("cannot write the log to %s: %w; trying again with later entries", dir, err))
		}
		newest := everything
		newest.Tail = 1
		news := from.Read(newest)
		_, _ = news.Next(ctx) // The entry that is there already.
		_, _ = news.Next(ctx)
		news.Close()
		select {
		case <-ctx.Done():
			return
		case <-time.After(retryTime):
		}
	}
}

// keep returns at the first failure, or once ctx has ended and all before that is written.
func keep(ctx context.Context, dir string, size int64, from *store.Store) (wrote bool, err error) {
	w, err := openWriter(dir, size, from)
	if err != nil {
		return false, err
	}
	query, before := everything, w.last
	query.After = w.last
	follower := from.Read(query)
	defer follower.Close()
	for err == nil && ctx.Err() == nil {
		if run, ended := follower.Next(ctx); ended == nil {
			unsynced, cancel := context.WithTimeout(ctx, syncTime)
			if err = w.write(run); err == nil {
				err = cmp.Or(w.copy(unsynced, follower), w.sync())
			}
			cancel()
		}
	}
	if err == nil {
		query.After, query.Follow = w.last, false
		rest := from.Read(query)
		defer rest.Close()
		err = w.copy(context.WithoutCancel(ctx), rest)
	}
	if err = cmp.Or(err, w.close()); err != nil {
		w.leaveTrace()
	}
	return w.last > before, err
}

// copy writes until the cursor or ctx ends.
func (w *writer) copy(ctx context.Context, from *store.Cursor) (err error) {
	for err == nil && ctx.Err() == nil {
		run, ended := from.Next(ctx)
		if ended != nil {
			break
		}
		err = w.write(run)
	}
	return err
}

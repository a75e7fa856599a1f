package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"slices"

	"github.com/initkit/initkit/internal/safepath"
	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/logd/internal/settings"
	"github.com/initkit/initkit/logd/internal/store"
)

const (
	// Dir holds the files on a device.
	Dir = "/data/misc/logd"

	nameFormat = "%06d-%06d.jsonl"
	// bootMark is this boot's number, once it has written a file.
	bootMark store.Mark = "boot"
)

// ErrNoEarlierBoot means that there are no files to read.
var ErrNoEarlierBoot = errors.New("no earlier boot has left a log; to keep one, set " + settings.FilesSize + " to a size such as 4M")

// part is one file.
type part struct {
	boot, number uint64
	size         int64
}

func (p part) path(dir string) string {
	return filepath.Join(dir, fmt.Sprintf(nameFormat, p.boot, p.number))
}

// list returns our files in dir, the oldest first.
func list(dir string) ([]part, error) {
	files, err := safepath.ReadDir(dir)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil
	}
	var parts []part
	for _, file := range files {
		var p part
		_, _ = fmt.Sscanf(file.Name(), "%d-%d", &p.boot, &p.number) // The name is checked whole below.
		if info, err := file.Info(); err == nil && info.Mode().IsRegular() && p.path("") == file.Name() {
			p.size = info.Size()
			parts = append(parts, p)
		}
	}
	slices.SortFunc(parts, func(a, b part) int { return cmp.Or(cmp.Compare(a.boot, b.boot), cmp.Compare(a.number, b.number)) })
	return parts, err
}

// Cursor reads the files of an earlier boot, as a [store.Cursor] reads the buffers.
type Cursor struct {
	query  store.Query
	notice []entry.Entry
	skip   int
	next   func() (entry.Entry, error, bool)
	stop   func()
}

// Previous returns a cursor on the latest earlier boot that left files in dir. It must be closed.
func Previous(dir string, present *store.Store, query store.Query) (*Cursor, error) {
	parts, err := list(dir)
	if err != nil {
		return nil, err
	}
	this := present.Mark(bootMark)
	earlier := slices.DeleteFunc(parts, func(p part) bool { return p.boot == this })
	if parts = slices.DeleteFunc(slices.Clone(earlier), func(p part) bool { return p.size == 0 }); len(parts) == 0 {
		return nil, ErrNoEarlierBoot
	}
	var paths []string
	for _, p := range parts {
		if p.boot == parts[len(parts)-1].boot {
			paths = append(paths, p.path(dir))
		}
	}
	c := &Cursor{query: query}
	if ago := earlier[len(earlier)-1].boot - parts[len(parts)-1].boot + 1; ago > 1 {
		c.notice = store.Notice(query.Buffers, 0, fmt.Sprintf("[the previous boot could not write its log; this one is from %d boots ago]", ago))
	}
	if query.Tail > 0 {
		c.skip = -query.Tail
		for e, err := range entries(paths...) {
			if err != nil {
				return nil, err
			}
			if query.Matches(e) {
				c.skip++
			}
		}
	}
	c.next, c.stop = iter.Pull2(entries(paths...))
	return c, nil
}

// Next returns the next run, or io.EOF.
func (c *Cursor) Next(ctx context.Context) (run store.Run, err error) {
	if run.Entries, c.notice = c.notice, nil; run.Entries != nil {
		return run, nil
	}
	for size := 0; size < store.RunSize; {
		e, err, ok := c.next()
		switch err = cmp.Or(err, ctx.Err()); {
		case err != nil:
			return run, err
		case !ok && size == 0:
			return run, io.EOF
		case !ok:
			return run, nil
		case !c.query.Matches(e):
		case c.skip > 0:
			c.skip--
		default:
			run.Entries, size = append(run.Entries, e), size+entry.Header+len(e.Payload)
		}
	}
	return run, nil
}

// Close releases the file that is being read.
func (c *Cursor) Close() { c.stop() }

// Package android serves Android's sockets for reading and controlling the log.
package android

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/logd/internal/access"
	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/logd/internal/reading"
	"github.com/initkit/initkit/logd/internal/store"
)

const maxRequest = 254

// Serve handles each connection in a goroutine of its own, until ctx ends.
func Serve(ctx context.Context, listener gate.Listener, handle func(context.Context, *gate.Conn)) error {
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	for {
		conn, err := listener.Admit()
		if ctx.Err() != nil {
			return nil
		}
		if err != nil {
			return err
		}
		go func() {
			ctx, cancel := context.WithCancel(ctx)
			defer cancel()
			context.AfterFunc(ctx, func() { _ = conn.Close() })
			handle(ctx, conn)
		}()
	}
}

// request is what a client of logdr asks for. Our logcat adds two options, which
// Android's logd would ignore:
//
//   - after=N resumes after that sequence number. Each packet then has an
//     [entry.NumberedHeader], and a dump ends with one whose number is 0 and
//     whose payload is an error or empty.
//   - boot=previous reads the files of the previous boot.
type request struct {
	query    store.Query
	header   int
	previous bool
	// timeout is how long the answer may be held back until a buffer is about to wrap.
	timeout time.Duration
}

func parseRequest(text string) request {
	r := request{header: entry.Header, query: store.Query{Buffers: entry.AllBuffers, Follow: !strings.HasPrefix(text, "dumpAndClose")}}
	number := func(digits string, bits int) uint64 {
		n, _ := strconv.ParseUint(digits, 10, bits) // As in Android, what is not a number counts as 0.
		return n
	}
	for _, option := range strings.Split(strings.TrimRight(text, "\x00\n"), " ")[1:] {
		switch name, value, _ := strings.Cut(option, "="); name {
		case "lids":
			r.query.Buffers = 0
			for id := range strings.SplitSeq(value, ",") {
				if n, err := strconv.ParseUint(id, 10, 8); err == nil {
					r.query.Buffers |= entry.Buffer(n).Set()
				}
			}
		case "tail":
			r.query.Tail = int(number(value, 31))
		case "pid":
			r.query.PID = int32(number(value, 31))
		case "start":
			seconds, fraction, _ := strings.Cut(value, ".")
			r.query.Since = time.Unix(int64(number(seconds, 32)), int64(number((fraction + "000000000")[:9], 32)))
		case "timeout":
			r.timeout = time.Duration(number(value, 31)) * time.Second
		case "after":
			r.query.After, r.header = number(value, 64), entry.NumberedHeader
		case "boot":
			r.previous = value == "previous"
		}
	}
	if r.query.Since.IsZero() || r.previous {
		r.timeout = 0
	}
	return r
}

// awaitWrap returns once the entries that a request asks for fill half of a buffer, or at its timeout.
func awaitWrap(ctx context.Context, log *reading.Log, r request) {
	ctx, cancel := context.WithTimeout(ctx, r.timeout)
	defer cancel()
	r.query.Follow, r.query.PID = true, 0
	var sizes [entry.BufferCount]int
	_ = log.Serve(ctx, r.query, false, func(run store.Run) error { // The read that follows meets the same errors.
		for _, e := range run.Entries {
			sizes[e.Buffer] += entry.Header + len(e.Payload)
			if capacity, _ := log.Size(e.Buffer); sizes[e.Buffer] > capacity/2 {
				cancel()
			}
		}
		return nil
	})
}

// Reader returns the handler of logdr.
func Reader(log *reading.Log) func(context.Context, *gate.Conn) {
	return func(ctx context.Context, conn *gate.Conn) {
		text := make([]byte, maxRequest)
		n, err := conn.Read(text)
		if err != nil {
			return
		}
		r := parseRequest(string(text[:n]))
		r.query.Client = access.Peer(conn)
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		go func() {
			// A second packet ends the session. A client that has only closed its side may still want its dump.
			if n, _ := conn.Read(text); n > 0 || r.query.Follow || r.timeout > 0 {
				cancel()
				_ = conn.Close()
			}
		}()
		var packet []byte
		send := func(e entry.Entry) error {
			packet = e.AppendPacket(packet[:0], r.header)
			_, err := conn.Write(packet)
			return err
		}
		last := r.query.After
		sendRun := func(run store.Run) error {
			for _, e := range run.WithNotice(r.query.Buffers, last) {
				if err := send(e); err != nil {
					return err
				}
				last = e.Sequence
			}
			return nil
		}
		if conn.Refusal == nil && r.timeout > 0 {
			awaitWrap(ctx, log, r)
		}
		if err = conn.Refusal; err == nil {
			err = log.Serve(ctx, r.query, r.previous, sendRun)
		}
		// Android's protocol has no errors, so its readers get the refusal as an entry.
		if r.header == entry.Header && (conn.Refusal != nil || errors.Is(err, reading.ErrTooMany)) {
			_ = sendRun(store.Run{Entries: store.Notice(r.query.Buffers, 0, "["+err.Error()+"]")}) // The client may have gone.
		}
		if end := (entry.Entry{}); r.header == entry.NumberedHeader && ctx.Err() == nil {
			if err != nil {
				end.Payload = err.Error()
			}
			_ = send(end) // The client may have gone.
		}
	}
}

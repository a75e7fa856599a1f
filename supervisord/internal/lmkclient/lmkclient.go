// Package lmkclient keeps lmkd told of the services that it may kill.
//
// It has no timer. While lmkd is absent it tries again at each update, and one
// follows every start of lmkd: if not for its service's new state, then for the
// property that it sets once it listens.
package lmkclient

import (
	"context"
	"io"
	"net"
	"path/filepath"
	"slices"
	"time"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/lmkwire"
	"github.com/initkit/initkit/internal/proc"
)

// Process is a service's main process, with its oom_score_adjust.
type Process struct {
	PID proc.PID
	// Started tells it from an earlier process with its pid.
	Started time.Duration
	UID     ids.UID
	Score   int
}

// Client talks to lmkd from a goroutine of its own.
type Client struct {
	// latest holds the update that has not been taken yet.
	latest chan []Process
}

// Start returns a client of the socket in dir, which runs until ctx ends.
func Start(ctx context.Context, dir string) *Client {
	c := &Client{latest: make(chan []Process, 1)}
	go c.run(ctx, filepath.Join(dir, lmkwire.SocketName))
	return c
}

// Update gives all the processes that are to be registered, the oldest first.
// It never blocks. Only one goroutine may call it.
func (c *Client) Update(all []Process) {
	select {
	case <-c.latest:
	default:
	}
	c.latest <- all
}

func (c *Client) run(ctx context.Context, path string) {
	for {
		select {
		case <-ctx.Done():
			return
		case wanted := <-c.latest:
			// An update that came during a connection may be the one for the next lmkd.
			for updated := true; updated && len(wanted) > 0; {
				wanted, updated = c.converse(ctx, path, wanted)
			}
		}
	}
}

// converse registers the processes and follows the updates, for as long as one
// connection lasts. It returns the last update, if there was one.
func (c *Client) converse(ctx context.Context, path string, wanted []Process) (_ []Process, updated bool) {
	conn, err := new(net.Dialer).DialContext(ctx, "unixpacket", path)
	if err != nil {
		return nil, false
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	lost := make(chan struct{})
	go func() {
		_, _ = io.Copy(io.Discard, conn) // lmkd says nothing, so this only waits for the end.
		close(lost)
	}()
	for told := []Process(nil); ; updated = true {
		for _, packet := range changes(told, wanted) {
			if _, err := conn.Write(packet); err != nil {
				return wanted, updated
			}
		}
		select {
		case <-lost:
			return wanted, updated
		case next := <-c.latest:
			told, wanted = wanted, next
		}
	}
}

// changes returns the packets that turn one set of registrations into another.
func changes(told, wanted []Process) (packets [][]byte) {
	if slices.Equal(told, wanted) {
		return nil
	}
	for _, p := range without(told, wanted) {
		packets = append(packets, lmkwire.Packet(lmkwire.ProcRemove, int32(p.PID)))
	}
	for _, p := range without(wanted, told) {
		const keepKernelScore = 1 // The launch has set it.
		packets = append(packets, lmkwire.Packet(lmkwire.ProcPrio, int32(p.PID), int32(p.UID), int32(p.Score), lmkwire.TypeService, keepKernelScore))
	}
	return packets
}

func without(all, some []Process) []Process {
	gone := make(map[Process]bool, len(some))
	for _, p := range some {
		gone[p] = true
	}
	return slices.DeleteFunc(slices.Clone(all), func(p Process) bool { return gone[p] })
}

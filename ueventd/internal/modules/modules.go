// Package modules loads the drivers that devices ask for, apart from the handling
// of events: a driver may itself wait for an event to be handled, as for firmware.
package modules

import (
	"context"
	"errors"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/kmod"
)

const (
	maxQueued = 16384
	// Modules load one at a time, so that devices get the same numbers at each boot.
	// One that takes longer than patience is passed by the next, up to maxLoading.
	patience   = 2 * time.Second
	maxLoading = 8
	// linger is how long the tables, which take megabytes, outlive the last request.
	linger = 5 * time.Second
)

// Load loads the modules for a name or an alias, and returns those that were new.
type Load func(ctx context.Context, request string) ([]kmod.Name, error)

// Loader is a queue of requests.
type Loader struct {
	open func() Load
	log  *console.Log
	wake chan struct{}

	mu      sync.Mutex
	queue   []string
	waiting map[string]bool // The requests that are queued or under way.
	loaded  []kmod.Name
	changed chan struct{}
	stale   atomic.Bool
}

// New returns a loader that calls open to read the tables for each burst of requests.
func New(open func() Load, log *console.Log) *Loader {
	return &Loader{open: open, log: log, wake: make(chan struct{}, 1), waiting: map[string]bool{}, changed: make(chan struct{})}
}

// Request queues a name or an alias.
func (l *Loader) Request(request string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.waiting[request] {
		return
	}
	if len(l.waiting) >= maxQueued {
		l.log.Printf("no module is loaded for %s, since %d requests are waiting", request, maxQueued)
		return
	}
	l.waiting[request], l.queue = true, append(l.queue, request)
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// Reread has the tables read again for the next request.
func (l *Loader) Reread() { l.stale.Store(true) }

// Busy returns nil if no request is open, and else a channel that is closed when
// the next one ends.
func (l *Loader) Busy() <-chan struct{} {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.waiting) == 0 {
		return nil
	}
	return l.changed
}

// Loaded returns the modules that were loaded, in order.
func (l *Loader) Loaded() []kmod.Name {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.loaded)
}

// Run serves requests until ctx ends. It cannot end a load that is in the kernel.
func (l *Loader) Run(ctx context.Context) {
	slots := make(chan struct{}, maxLoading)
	var load Load
	var idle <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-idle:
			load, idle = nil, nil
			debug.FreeOSMemory()
		case <-l.wake:
			if l.stale.Swap(false) || load == nil {
				load = l.open()
			}
			for _, request := range l.take() {
				select {
				case slots <- struct{}{}:
				case <-ctx.Done():
					return
				}
				done := make(chan struct{})
				go func(load Load) {
					l.serve(ctx, load, request)
					close(done)
					<-slots
				}(load)
				select {
				case <-done:
				case <-time.After(patience):
				}
			}
			idle = time.After(linger)
		}
	}
}

func (l *Loader) take() (requests []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	requests, l.queue = l.queue, nil
	return requests
}

func (l *Loader) serve(ctx context.Context, load Load, request string) {
	loaded, err := load(ctx, request)
	// Most devices need no module, and a driver that finds no hardware of its own
	// says ENODEV. A request without a colon is a name from a list, and should exist.
	unneeded := errors.Is(err, kmod.ErrNotFound) || errors.Is(err, syscall.ENODEV)
	if err != nil && !errors.Is(err, kmod.ErrBlocked) && (!unneeded || !strings.Contains(request, ":")) {
		l.log.Report(err)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, name := range loaded {
		if !slices.Contains(l.loaded, name) {
			l.loaded = append(l.loaded, name)
		}
	}
	delete(l.waiting, request)
	close(l.changed)
	l.changed = make(chan struct{})
}

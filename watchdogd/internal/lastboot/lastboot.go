// Package lastboot carries the reason for a reset over to the next boot, in a
// persistent property, since the hardware knows at most that it was the watchdog.
package lastboot

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/proto/sysprop"
)

const (
	// property holds the present objection to feeding, and is empty while there is none.
	property = "persist.watchdog.starved"
	// loaded is set once the persistent properties can be read and are saved.
	loaded = "ro.persistent_properties.ready"

	stateVersion journal.Version = 1
	// setTime bounds what a propd that hangs can add to watchdogd's exit.
	setTime = time.Second
)

// Notebook holds this boot's note and the last one's. It is safe for concurrent use.
type Notebook struct {
	notes    chan string
	previous atomic.Value
}

// New returns an empty notebook.
func New() *Notebook { return &Notebook{notes: make(chan string, 1)} }

// Note replaces this boot's note. It never blocks, provided that calls do not overlap.
func (n *Notebook) Note(text string) {
	select {
	case <-n.notes:
	default:
	}
	n.notes <- text
}

// Previous returns the note that the last boot ended with.
func (n *Notebook) Previous() string {
	text, _ := n.previous.Load().(string)
	return text
}

// Run writes the notes until ctx ends, and then the last one.
func (n *Notebook) Run(ctx context.Context, area *sysprop.Reader, statePath string, logf console.Logf) {
	if _, err := area.Wait(ctx, loaded, func(value string) bool { return value == "true" }); err != nil {
		return
	}
	write := func(text string) {
		if area.Get(property) == text {
			return // Most boots write nothing to the disk.
		}
		ctx, cancel := context.WithTimeout(context.Background(), setTime)
		defer cancel()
		if err := sysprop.Set(ctx, property, text); err != nil {
			logf("cannot set %s: %v", property, err)
		}
	}

	// Only the first watchdogd of a boot finds the last boot's note in the property.
	store := journal.Value[*string]{Path: statePath, Version: stateVersion, Report: logf.Report}
	previous := store.Load()
	if previous == nil {
		if previous = new(area.Get(property)); *previous != "" {
			logf("the last boot ended with the watchdog unfed: %s", *previous)
		}
		store.Save(previous)
	}
	n.previous.Store(*previous)
	write("") // An objection that still holds is noted again.
	for ctx.Err() == nil || len(n.notes) > 0 {
		select {
		case text := <-n.notes:
			write(text)
		case <-ctx.Done():
		}
	}
}

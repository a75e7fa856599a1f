package api

import (
	"slices"
	"time"

	"github.com/initkit/initkit/propd/internal/prop"
	pb "github.com/initkit/initkit/proto/property/v1"
)

// To wake a watcher for each change costs more than the change does.
const (
	gatherTime  = 2 * time.Millisecond
	maxGathered = 256
)

// gatherer holds back the changes that a watcher is in no hurry for.
type gatherer struct {
	// urgent is nil if all are.
	urgent  map[string]bool
	watcher int32
	held    []*prop.Change
	// due is nil while nothing is held.
	due <-chan time.Time
}

func newGatherer(r *pb.WatchRequest, watcher int32) *gatherer {
	g := &gatherer{watcher: watcher}
	if r.GetGather() {
		g.urgent = map[string]bool{}
		for _, name := range r.GetUrgentNames() {
			g.urgent[name] = true
		}
	}
	return g
}

// add takes the next changes, and reports whether all that are held must go now.
func (g *gatherer) add(changes []*prop.Change) bool {
	g.held = append(g.held, changes...)
	hurry := func(c *prop.Change) bool {
		return g.urgent[c.Name] || prop.IsControl(c.Name) || c.Origin.PID == g.watcher
	}
	if g.urgent == nil || len(g.held) >= maxGathered || slices.ContainsFunc(changes, hurry) {
		return true
	}
	if g.due == nil {
		g.due = time.After(gatherTime)
	}
	return false
}

func (g *gatherer) take() []*prop.Change {
	held := g.held
	g.held, g.due = nil, nil
	return held
}

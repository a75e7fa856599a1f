package live

import (
	"cmp"
	"maps"
	"slices"

	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/supervisord/internal/core"
	"github.com/initkit/initkit/supervisord/internal/lmkclient"
)

// killable is for lmkd: the running services that have an oom_score_adjust. As in Android,
// those with the lowest are left out, since nothing may kill them.
type killable struct {
	byService   map[rc.ServiceName]lmkclient.Process
	oldestFirst []lmkclient.Process
}

// update looks only at the services that have changed, so that a launch costs no more among thousands.
func (k *killable) update(m *core.Machine, changed []core.Watch) {
	const unkillable = -1000
	stale := false
	for _, w := range changed {
		old := k.byService[w.Service]
		delete(k.byService, w.Service)
		if process, def := m.Supervised(w.Service); def != nil && def.OOMScoreAdjust != nil && *def.OOMScoreAdjust != unkillable {
			k.byService[w.Service] = lmkclient.Process{PID: process.PID, Started: process.From, UID: def.Identity.User, Score: *def.OOMScoreAdjust}
		}
		stale = stale || k.byService[w.Service] != old
	}
	if stale {
		k.oldestFirst = slices.SortedFunc(maps.Values(k.byService), func(a, b lmkclient.Process) int {
			return cmp.Or(cmp.Compare(a.Started, b.Started), cmp.Compare(a.PID, b.PID))
		})
	}
}

package live

import (
	"cmp"
	"slices"

	"github.com/initkit/initkit/supervisord/internal/lmkclient"
)

// findKillable returns for lmkd the services that have an oom_score_adjust. As in Android,
// those with the lowest are left out, since nothing may kill them.
func (l *Loop) findKillable() (all []lmkclient.Process) {
	const unkillable = -1000
	for process, def := range l.machine.Supervised {
		if score := def.OOMScoreAdjust; score != nil && *score != unkillable {
			all = append(all, lmkclient.Process{PID: process.PID, Started: process.From, UID: def.Identity.User, Score: *score})
		}
	}
	slices.SortFunc(all, func(a, b lmkclient.Process) int {
		return cmp.Or(cmp.Compare(a.Started, b.Started), cmp.Compare(a.PID, b.PID))
	})
	return all
}

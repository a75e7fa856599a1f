package live

import (
	"cmp"
	"slices"

	"github.com/initkit/initkit/supervisord/internal/lmkclient"
)

// tellLmkd offers it the services that have an oom_score_adjust. As in Android,
// those with the lowest are left out, since nothing may kill them.
func (l *Loop) tellLmkd() {
	const unkillable = -1000
	var all []lmkclient.Process
	for process, def := range l.machine.Supervised {
		if score := def.OOMScoreAdjust; score != nil && *score != unkillable {
			all = append(all, lmkclient.Process{PID: process.PID, Started: process.From, UID: def.Identity.User, Score: *score})
		}
	}
	slices.SortFunc(all, func(a, b lmkclient.Process) int {
		return cmp.Or(cmp.Compare(a.Started, b.Started), cmp.Compare(a.PID, b.PID))
	})
	l.lmkd.Update(all)
}

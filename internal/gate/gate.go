// Package gate keeps one user from taking what a daemon has for all.
package gate

import (
	"fmt"
	"sync"

	"github.com/initkit/initkit/internal/ids"
)

// Quota counts things that users hold, such as connections. Root has no limit.
// It is safe for concurrent use.
type Quota struct {
	PerUser, Total int

	mu    sync.Mutex
	held  map[ids.UID]int
	total int
}

// Take reports whether the user may hold one more. If so, release gives it
// back, and may be called more than once.
func (q *Quota) Take(uid ids.UID) (release func(), ok bool) {
	if uid == ids.Root {
		return func() {}, true
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.held[uid] >= q.PerUser || q.total >= q.Total {
		return nil, false
	}
	if q.held == nil {
		q.held = map[ids.UID]int{}
	}
	q.held[uid]++
	q.total++
	return sync.OnceFunc(func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		q.total--
		if q.held[uid]--; q.held[uid] == 0 {
			delete(q.held, uid)
		}
	}), true
}

// Refusal says why Take has refused a user some things, such as "watches".
func (q *Quota) Refusal(uid ids.UID, things string) error {
	return fmt.Errorf("too many %s: uid %d may have %d, and all users but root together %d; end some first", things, uid, q.PerUser, q.Total)
}

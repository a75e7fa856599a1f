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
	if !q.Add(uid, 1) {
		return nil, false
	}
	return sync.OnceFunc(func() { q.Remove(uid, 1) }), true
}

// Add counts an amount against a user other than root, and reports whether there was room for it.
func (q *Quota) Add(uid ids.UID, amount int) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.held[uid]+amount > q.PerUser || q.total+amount > q.Total {
		return false
	}
	if q.held == nil {
		q.held = map[ids.UID]int{}
	}
	q.held[uid] += amount
	q.total += amount
	return true
}

// Remove gives back what Add has counted.
func (q *Quota) Remove(uid ids.UID, amount int) {
	if amount == 0 {
		return
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.total -= amount
	if q.held[uid] -= amount; q.held[uid] == 0 {
		delete(q.held, uid)
	}
}

// Refusal says why Take has refused a user some things, such as "watches".
func (q *Quota) Refusal(uid ids.UID, things string) error {
	return fmt.Errorf("too many %s: uid %d may have %d, and all users but root together %d; end some first", things, uid, q.PerUser, q.Total)
}

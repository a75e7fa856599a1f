package live

import (
	"context"
	"sync"

	propertyv1 "github.com/initkit/initkit/proto/property/v1"
)

// maxUrgentBytes keeps the request well within what propd takes.
const maxUrgentBytes = 256 << 10

// urgency is the properties whose changes propd is not to hold back. It decides
// only how soon a change arrives, so nothing is lost while it is out of date.
type urgency struct {
	mu    sync.Mutex
	names []string
	renew context.CancelFunc
}

// set ends the present watch, so that the next has these names.
func (u *urgency) set(names []string) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.names = names; u.renew != nil {
		u.renew()
	}
}

// fill puts the names into the request of the watch that renew ends.
func (u *urgency) fill(request *propertyv1.WatchRequest, renew context.CancelFunc) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.renew = renew
	size := 0
	for _, name := range u.names {
		size += len(name)
	}
	if size <= maxUrgentBytes {
		request.Gather, request.UrgentNames = true, u.names
	}
}

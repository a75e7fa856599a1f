package core

import (
	"cmp"
	"container/heap"
	"time"
)

// agenda holds a time for some of the services, and finds the earliest without a search.
type agenda struct {
	items  []appointment
	places map[*service]int
}

type appointment struct {
	service *service
	at      time.Duration
}

// set gives a service a time, in place of any that it has.
func (a *agenda) set(s *service, at time.Duration) {
	if i, has := a.places[s]; has {
		a.items[i].at = at
		heap.Fix(a, i)
	} else {
		heap.Push(a, appointment{s, at})
	}
}

func (a *agenda) remove(s *service) {
	if i, has := a.places[s]; has {
		heap.Remove(a, i)
	}
}

// first returns the earliest, whose service is nil if there is none.
func (a *agenda) first() appointment {
	if len(a.items) == 0 {
		return appointment{}
	}
	return a.items[0]
}

// takeDue removes and returns the services whose time has come, the earliest first.
func (a *agenda) takeDue(now time.Duration) (due []*service) {
	for next := a.first(); next.service != nil && next.at <= now; next = a.first() {
		due = append(due, next.service)
		a.remove(next.service)
	}
	return due
}

// The rest is for container/heap.

func (a *agenda) Len() int { return len(a.items) }

// Less goes by the name where times are equal, so that a restored machine has the same order.
func (a *agenda) Less(i, j int) bool {
	x, y := a.items[i], a.items[j]
	return cmp.Or(cmp.Compare(x.at, y.at), cmp.Compare(x.service.def.Name, y.service.def.Name)) < 0
}

func (a *agenda) Swap(i, j int) {
	a.items[i], a.items[j] = a.items[j], a.items[i]
	a.places[a.items[i].service] = i
	a.places[a.items[j].service] = j
}

func (a *agenda) Push(item any) {
	if a.places == nil {
		a.places = map[*service]int{}
	}
	added, _ := item.(appointment) // Only set pushes.
	a.places[added.service] = len(a.items)
	a.items = append(a.items, added)
}

func (a *agenda) Pop() any {
	last := a.items[len(a.items)-1]
	a.items = a.items[:len(a.items)-1]
	delete(a.places, last.service)
	return last
}

package timeline

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/supervisord/internal/core"
)

// The critical path is found backwards from the boot's end. A service waited for its
// launch, and that for another service, for its own crash, or for the queue. The queue
// does one thing at a time, so all that it did before counts, back to the boot's start
// or to when it stood empty.

const (
	// A command gets a step of its own if it takes one part in notable of the boot.
	notable = 33
	// pause is the least time between two events for which the queue counts as having stood empty.
	pause = time.Millisecond
)

// walk is the path so far, from the end back to now.
type walk struct {
	*builder
	now   time.Duration
	steps []Span
	// quick counts the commands of the newest step, if that is a run of quick ones, from one event to another.
	quick                 int
	firstEvent, lastEvent string
}

func (b *builder) criticalPath(last core.Record) []Span {
	w := walk{builder: b, now: b.End}
	// Each round uses up a run or a turn, so it ends.
	for name := cmp.Or(last.Service, last.After); name != "" || len(w.turns) > 0; {
		if name != "" {
			name = w.throughService(name)
		} else {
			name = w.throughQueue()
		}
	}
	if w.quick > 0 && w.now-b.began < w.share() {
		w.steps[len(w.steps)-1].From = b.began
	} else {
		w.back(Span{Kind: Idle, From: b.began, Detail: "supervisord gets going"})
	}
	slices.Reverse(w.steps)
	return w.steps
}

// back adds a step that lasts from its From until now.
func (w *walk) back(step Span) {
	if step.To = w.now; step.From < w.now {
		w.now, w.steps, w.quick = step.From, append(w.steps, step), 0
	}
}

// throughService goes back to a service's launch. It returns the service that this waited for, or "" for the queue.
func (w *walk) throughService(name rc.ServiceName) rc.ServiceName {
	s := cmp.Or(w.services[name], &service{})
	for len(s.runs) > 0 {
		r, earlier := s.runs[len(s.runs)-1], s.runs[:len(s.runs)-1]
		if s.runs = earlier; r.running > w.now {
			continue
		}
		kind := Running
		if s.prepares {
			kind = Preparing
		}
		w.back(Span{Kind: kind, Name: string(name), From: r.running})
		w.back(Span{Kind: Launching, Name: string(name), From: r.launched})
		if n := len(earlier); r.after == "" && n > 0 && earlier[n-1].restarting != 0 {
			w.back(Span{Kind: Waiting, Name: string(name), From: earlier[n-1].restarting, Detail: "waiting to restart"})
			return name
		}
		return r.after
	}
	return ""
}

// throughQueue goes back over one turn. It returns a service if the queue stood empty until that acted.
func (w *walk) throughQueue() rc.ServiceName {
	t := w.turns[len(w.turns)-1]
	w.turns = w.turns[:len(w.turns)-1]
	switch {
	case t.From > w.now, t.From == w.now && t.Kind == Command && w.quick == 0:
	case t.Kind == Command:
		w.command(t)
	case w.Emptied != 0 && t.From > w.Emptied:
		idleSince := w.Emptied
		if n := len(w.turns); n > 0 {
			idleSince = max(idleSince, w.turns[n-1].To)
		}
		if t.From-idleSince < pause {
			break
		}
		if t.after != "" {
			return t.after
		}
		w.back(Span{Kind: Idle, From: idleSince, Detail: "nothing to do until " + t.Name + ", " + t.Detail})
	}
	return ""
}

func (w *walk) share() time.Duration { return (w.End - w.began) / notable }

func (w *walk) command(t turn) {
	share := w.share()
	if w.Emptied != 0 && w.now > w.Emptied && w.now-t.To > max(share, pause) { // Such as until a client came.
		w.back(Span{Kind: Idle, From: t.To, Detail: "nothing to do"})
	}
	if min(t.To, w.now)-t.From >= share {
		w.back(t.Span)
		return
	}
	// A run of quick commands ends with an event, once it is notable as a whole.
	if n := len(w.steps); w.quick == 0 || w.steps[n-1].To-w.now >= share && t.event != w.firstEvent {
		w.steps, w.quick, w.lastEvent = append(w.steps, Span{Kind: Event, To: w.now}), 0, t.event
	}
	w.quick++
	w.lastEvent = cmp.Or(w.lastEvent, t.event)
	run := &w.steps[len(w.steps)-1]
	w.now, w.firstEvent = t.From, t.event
	run.From, run.Name, run.Detail = t.From, cmp.Or(t.event, w.lastEvent, t.Name), fmt.Sprintf("%d commands", w.quick)
	if w.quick == 1 {
		run.Detail = "1 command"
	} else if t.event != w.lastEvent && t.event != "" {
		run.Name += " to " + w.lastEvent
	}
}

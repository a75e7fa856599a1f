// Package timeline turns a boot's records into spans of time, and finds those that its end waited for.
package timeline

import (
	"cmp"
	"slices"
	"time"

	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/supervisord/internal/core"
)

// Kind says what took the time. supervisor.proto describes each.
type Kind int

// The kinds.
const (
	Event Kind = iota
	Action
	Command
	OnRestart
	Waiting
	Launching
	Preparing
	Running
	Idle
)

// Span is a stretch of the boot.
type Span struct {
	Kind          Kind
	Name          string
	Position      rc.Position
	From, To      time.Duration
	Detail, Error string
	Unfinished    bool
}

// Boot is what the machine knows of a boot. It has at least one record.
type Boot struct {
	Records  []core.Record
	Status   core.Status
	Services []core.ServiceInfo
	// WaitsFor is as by [core.Machine.BootWaitsFor].
	WaitsFor []string
}

// Timeline is a boot in spans.
type Timeline struct {
	// Emptied is when the queue first ran empty, or 0.
	Emptied, End time.Duration
	Spans, Path  []Span
	// Unready holds the last span of each service that was started and did not become ready.
	Unready []Span
}

// builder reads the records in their order.
type builder struct {
	Timeline
	began    time.Duration
	services map[rc.ServiceName]*service
	// event and action are the indexes of the spans that the next command is in, or -1.
	event, action int
	// turns holds the events and their commands.
	turns []turn
}

// turn is an event or a command of the queue.
type turn struct {
	Span
	// event is the name of a command's event. after is the service that an event came from.
	event string
	after rc.ServiceName
}

// Of returns the timeline of a boot.
func Of(boot Boot) Timeline {
	b := builder{began: boot.Status.Began, services: map[rc.ServiceName]*service{}, event: -1, action: -1}
	for _, info := range boot.Services {
		announces := info.Definition.AnnouncesReady
		b.services[info.Definition.Name] = &service{open: -1, stuckAt: -1, announces: announces, prepares: announces || info.Oneshot}
	}
	for _, r := range boot.Records {
		b.read(r)
	}
	last := boot.Records[len(boot.Records)-1]
	b.End = last.Time
	// A boot that is stuck is at a command which has no record yet.
	if status := boot.Status; status.Phase == core.Booting && last.Sequence == status.LastRecord {
		if b.End, last = status.Now, (core.Record{}); status.Current.Words != nil {
			b.addCommand(Span{Kind: Command, Name: status.Current.String(), Position: status.Current.Position, From: status.CurrentBegan, To: b.End, Unfinished: true})
		}
	}
	if boot.WaitsFor != nil {
		b.End, last = boot.Status.Now, core.Record{Service: b.firstRunning(boot.WaitsFor)}
	}
	for _, s := range b.services {
		if s.open >= 0 {
			b.Spans[s.open].To, b.Spans[s.open].Unfinished = b.End, true
		}
	}
	for _, info := range boot.Services {
		if s := b.services[info.Definition.Name]; s.stuckAt >= 0 && !s.wasReady {
			b.Unready = append(b.Unready, b.Spans[s.stuckAt])
		}
	}
	b.Path = b.criticalPath(last)
	slices.SortStableFunc(b.Spans, func(a, b Span) int { return cmp.Compare(a.From, b.From) })
	return b.Timeline
}

// firstRunning returns the first of some names that is a service which has been launched, or "".
func (b *builder) firstRunning(names []string) rc.ServiceName {
	for _, name := range names {
		if s := b.services[rc.ServiceName(name)]; s != nil && len(s.runs) > 0 {
			return rc.ServiceName(name)
		}
	}
	return ""
}

func (b *builder) add(s Span) int {
	b.Spans = append(b.Spans, s)
	return len(b.Spans) - 1
}

func (b *builder) read(r core.Record) {
	switch r.Kind {
	case core.TriggerRecord:
		span := Span{Kind: Event, Name: r.Text, From: r.Time, To: r.Time, Detail: "from " + r.Reason}
		b.event, b.action, b.turns = b.add(span), -1, append(b.turns, turn{Span: span, after: r.After})
	case core.ActionRecord:
		b.action = b.add(Span{Kind: Action, Name: r.Text, Position: r.Position, From: r.Time, To: r.Time})
		b.stretch(r.Time)
	case core.CommandRecord:
		span := Span{Kind: Command, Name: rc.Command{Words: r.Words}.String(), Position: r.Position, From: r.Time - r.Duration, To: r.Time, Error: r.Error}
		if r.OnRestart {
			span.Kind = OnRestart
			b.add(span)
		} else {
			b.addCommand(span)
		}
	case core.ServiceRecord:
		b.readService(r)
	case core.NoticeRecord:
		b.readReadiness(r)
	case core.PhaseRecord:
		if r.Phase == core.Up {
			b.Emptied = r.Time
		}
	}
}

func (b *builder) addCommand(span Span) {
	t := turn{Span: span}
	if span.Position.File == "" { // One of supervisord's own steps is in no action.
		b.event, b.action = -1, -1
	} else if b.event >= 0 {
		t.event = b.Spans[b.event].Name
	}
	b.add(span)
	b.stretch(span.To)
	b.turns = append(b.turns, t)
}

// stretch makes the present event and action last until then.
func (b *builder) stretch(to time.Duration) {
	for _, i := range []int{b.event, b.action} {
		if i >= 0 {
			b.Spans[i].To = to
		}
	}
}

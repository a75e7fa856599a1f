package timeline

import (
	"strings"
	"time"

	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/supervisord/internal/core"
)

// service is a service's part of the boot so far.
type service struct {
	// prepares means that it is of use only once it has said so, or has ended.
	prepares bool
	// announces means that it says when it is ready. Any other is ready once it runs.
	announces, wasReady bool
	// stuckAt is the index of the span that shows why it is not ready, or -1.
	stuckAt int
	// open is the index of its span that has yet to end, or -1.
	open int
	runs []run
}

// run is one process of a service.
type run struct {
	launched, running time.Duration
	// after is the service that the launch waited for.
	after rc.ServiceName
	// restarting is when it ended, if it was to be restarted.
	restarting time.Duration
}

// closeSpan ends a service's open span.
func (b *builder) closeSpan(s *service, at time.Duration, failure string) {
	if s.open >= 0 {
		span := &b.Spans[s.open]
		span.To, span.Error, s.open = max(at, span.From), failure, -1
	}
}

func (b *builder) readService(r core.Record) {
	s, name := b.services[r.Service], string(r.Service)
	if s == nil { // It is the program of an exec, or a reload has removed it.
		s = &service{open: -1, stuckAt: -1, prepares: r.Words != nil}
		b.services[r.Service] = s
	}
	if r.Words != nil && r.State == core.Running && !strings.Contains(r.Reason, "by exec_background ") {
		return // Its command has a span for the same time.
	}
	if r.Words != nil {
		name += " (" + r.Words[0] + ")"
	}
	switch r.State {
	case core.Running:
		launched := r.Time - r.Duration
		b.closeSpan(s, launched, "")
		b.add(Span{Kind: Launching, Name: name, From: launched, To: r.Time, Detail: r.Reason})
		s.open, s.runs = b.add(Span{Kind: Running, Name: name, From: r.Time}), append(s.runs, run{launched: launched, running: r.Time, after: r.After})
		if s.prepares {
			b.Spans[s.open].Kind = Preparing
		}
		s.stuckAt = s.open
		s.wasReady = s.wasReady || !s.announces
	case core.Waiting:
		b.closeSpan(s, r.Time, "")
		s.open = b.add(Span{Kind: Waiting, Name: name, From: r.Time, Detail: r.Reason})
		s.stuckAt = s.open
	case core.Stopped, core.Restarting, core.Listening:
		// Only a failure's record has a position.
		var failure string
		if r.Position.File != "" {
			failure, _, _ = strings.Cut(r.Reason, "; retrying in ")
		}
		if failure != "" && r.Exit == nil {
			s.stuckAt = b.add(Span{Kind: Launching, Name: name, From: r.Time, To: r.Time, Error: failure})
			failure = ""
		}
		if b.closeSpan(s, r.Time, failure); r.State == core.Restarting {
			s.open = b.add(Span{Kind: Waiting, Name: name, From: r.Time, Detail: "waiting to restart"})
		}
		if n := len(s.runs); n > 0 && r.State == core.Restarting && r.Exit != nil {
			s.runs[n-1].restarting = r.Time
		}
	case core.Starting, core.Stopping:
	}
}

func (b *builder) readReadiness(r core.Record) {
	if s := b.services[r.Service]; s != nil && s.open >= 0 {
		s.wasReady = true
		name := b.Spans[s.open].Name
		b.closeSpan(s, r.Time, "")
		s.open = b.add(Span{Kind: Running, Name: name, From: r.Time})
	}
}

// Package bootview shows the timeline of a boot: as text, as a picture, as a trace, and beside another.
package bootview

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/textfile"
	pb "github.com/initkit/initkit/proto/supervisor/v1"
)

// MaxSize is more than the timeline of any boot takes, as a message or as a file.
const MaxSize = 128 << 20

// Read returns the timeline that "initkit timeline --json" or grpcurl has written to a file.
func Read(path string) (*pb.GetTimelineResponse, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, MaxSize))
	if err != nil {
		return nil, err
	}
	t, err := parse(data)
	if err != nil {
		return nil, fmt.Errorf(`%s is not a timeline as "initkit timeline --json" saves it: %w`, path, err)
	}
	return t, nil
}

func parse(data []byte) (*pb.GetTimelineResponse, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	t := new(pb.GetTimelineResponse)
	if err := (protojson.UnmarshalOptions{DiscardUnknown: true}).Unmarshal([]byte(text), t); err != nil {
		return nil, err
	}
	began, end := t.GetBootTime().AsDuration(), t.GetEndTime().AsDuration()
	if t.GetBootTime() == nil || t.GetEndTime() == nil {
		return nil, errors.New("it lacks bootTime or endTime")
	}
	if began < 0 || end < began {
		return nil, errors.New("it ends before it begins")
	}
	for _, s := range slices.Concat(t.GetSpans(), t.GetCriticalPath()) {
		if from, took := s.GetTime().AsDuration(), s.GetDuration().AsDuration(); from < began || took < 0 || took > end-from {
			return nil, fmt.Errorf("the span %.100q is not within the boot", s.GetName())
		}
	}
	return t, nil
}

// Boot is a timeline whose times count from its start.
type Boot struct {
	end time.Duration
	// emptied is when the queue ran empty, unless the boot is stuck or under way.
	emptied             time.Duration
	booting, incomplete bool
	// queue holds the events, actions and commands.
	queue, onRestart, path []span
	services               []*service
	// waitsFor is what keeps the boot from being over. unready has a span for each service that did not become ready.
	waitsFor []string
	unready  []*pb.Span
}

type span struct {
	*pb.Span
	from, to time.Duration
}

func (s span) took() time.Duration { return s.to - s.from }

func (s span) is(kind pb.Span_Kind) bool { return s.GetKind() == kind }

func (s span) place() string {
	return rc.Position{File: s.GetPosition().GetFile(), Line: int(s.GetPosition().GetLine())}.String()
}

// service is the spans of one service.
type service struct {
	name  string
	spans []span
}

// New prepares a timeline for showing. Spans of kinds that it does not know are left out.
func New(t *pb.GetTimelineResponse) *Boot {
	began := t.GetBootTime().AsDuration()
	b := &Boot{end: t.GetEndTime().AsDuration() - began, booting: t.GetQueueTime() == nil, incomplete: t.GetIncomplete()}
	b.waitsFor, b.unready = t.GetWaitsFor(), t.GetUnready()
	if !b.booting {
		b.emptied = t.GetQueueTime().AsDuration() - began
	}
	relative := func(s *pb.Span) span {
		from := s.GetTime().AsDuration() - began
		return span{s, from, from + s.GetDuration().AsDuration()}
	}
	for _, s := range t.GetCriticalPath() {
		b.path = append(b.path, relative(s))
	}
	byName := map[string]*service{}
	for _, s := range t.GetSpans() {
		switch name := s.GetName(); s.GetKind() {
		case pb.Span_KIND_EVENT, pb.Span_KIND_ACTION, pb.Span_KIND_COMMAND:
			b.queue = append(b.queue, relative(s))
		case pb.Span_KIND_ONRESTART:
			b.onRestart = append(b.onRestart, relative(s))
		case pb.Span_KIND_WAITING, pb.Span_KIND_LAUNCHING, pb.Span_KIND_PREPARING, pb.Span_KIND_RUNNING:
			if byName[name] == nil {
				byName[name] = &service{name: name}
				b.services = append(b.services, byName[name])
			}
			byName[name].spans = append(byName[name].spans, relative(s))
		default:
		}
	}
	slices.SortStableFunc(b.services, func(x, y *service) int { return cmp.Compare(x.launched(), y.launched()) })
	return b
}

// launched returns when a service's first launch ended, or else its last wait.
func (s *service) launched() time.Duration {
	if i := slices.IndexFunc(s.spans, func(s span) bool { return s.is(pb.Span_KIND_LAUNCHING) }); i >= 0 {
		return s.spans[i].to
	}
	return s.spans[len(s.spans)-1].to
}

func (b *Boot) commands() []span {
	return slices.DeleteFunc(slices.Clone(b.queue), func(s span) bool { return !s.is(pb.Span_KIND_COMMAND) })
}

// ready returns when a service first was of use: it ran and was ready, or as a oneshot had ended well.
func (s *service) ready() (at time.Duration, ok bool) {
	for _, span := range s.spans {
		if span.is(pb.Span_KIND_RUNNING) {
			return span.from, true
		}
		if span.is(pb.Span_KIND_PREPARING) && !span.GetUnfinished() && span.GetError() == "" {
			return span.to, true
		}
	}
	return 0, false
}

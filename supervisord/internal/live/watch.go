package live

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
	propertyv1 "github.com/initkit/initkit/proto/property/v1"
	"github.com/initkit/initkit/supervisord/internal/core"
)

// persist repeats a call that propd's death cut short.
func persist[R any](ctx context.Context, call func() (R, error)) (R, error) {
	for {
		reply, err := call()
		if status.Code(err) != codes.Unavailable || ctx.Err() != nil {
			return reply, err
		}
		time.Sleep(time.Millisecond) // In case it is propd itself that says so.
	}
}

// Sequence returns the number of propd's newest change.
func (l *Loop) Sequence(ctx context.Context) (core.Sequence, error) {
	reply, err := persist(ctx, func() (*propertyv1.GetStatusResponse, error) {
		return l.propd.GetStatus(ctx, &propertyv1.GetStatusRequest{})
	})
	return core.Sequence(reply.GetSequence()), err
}

// follower feeds propd's stream to the machine.
type follower struct {
	*Loop
	cursor core.Sequence
	// behind is set when propd no longer has the changes after the cursor.
	behind bool
}

func (l *Loop) followProperties(ctx context.Context, cursor core.Sequence) {
	f := follower{Loop: l, cursor: cursor}
	for {
		_, err := persist(ctx, func() (struct{}, error) { return struct{}{}, f.follow(ctx) })
		switch {
		case ctx.Err() != nil:
			return
		case status.Code(err) == codes.Canceled: // The urgent names have changed.
		case status.Code(err) == codes.OutOfRange:
			f.behind = true
		default:
			l.notice(fmt.Sprintf("cannot follow the properties: %v; trying again in 1s", err))
			time.Sleep(time.Second)
		}
	}
}

func (f *follower) follow(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	request := &propertyv1.WatchRequest{IncludeControls: true}
	f.urgency.fill(request, cancel)
	if !f.behind {
		request.AfterSequence = new(uint64(f.cursor))
	}
	stream, err := f.propd.Watch(ctx, request)
	if err != nil {
		return err
	}
	var changes []core.Change
	for {
		reply, err := stream.Recv()
		if err != nil {
			return err
		}
		for _, p := range reply.GetProperties() {
			if sequence := core.Sequence(p.GetSequence()); sequence > f.cursor {
				changes = append(changes, toChange(p))
			}
		}
		if reply.GetKind() != propertyv1.WatchResponse_KIND_SNAPSHOT {
			f.deliver(changes, core.Sequence(reply.GetSequence()))
			changes = nil
		}
	}
}

func (f *follower) deliver(changes []core.Change, upTo core.Sequence) {
	slices.SortFunc(changes, func(a, b core.Change) int { return cmp.Compare(a.Sequence, b.Sequence) })
	wasBehind := f.behind
	f.cursor, f.behind = upTo, false
	f.inbox <- func() {
		if wasBehind {
			f.machine.Notice(core.LevelWarning, rc.Position{},
				"fell behind propd's history; each property that changed meanwhile fires once, with its latest value")
		}
		for _, change := range changes {
			f.machine.PropertyChanged(change)
		}
		f.machine.SkipTo(upTo)
	}
}

func toChange(p *propertyv1.Property) core.Change {
	c := core.Change{Sequence: core.Sequence(p.GetSequence()), Name: p.GetName(), Value: p.GetValue()}
	switch process, file := p.GetOrigin().GetProcess(), p.GetOrigin().GetFile(); {
	case process != nil:
		c.From = &core.Caller{PID: proc.PID(process.GetPid()), UID: ids.UID(process.GetUid()), Name: process.GetName(), Group: proc.PID(process.GetGroup())}
	case file != nil:
		c.File = rc.Position{File: file.GetPath(), Line: int(file.GetLine())}
	default:
		c.By = fmt.Sprintf("propd (%s)", p.GetOrigin().GetDerived())
	}
	return c
}

// Property returns the change that gave a property its value, or nil if it has none.
func (l *Loop) Property(ctx context.Context, name string) (*core.Change, error) {
	reply, err := persist(ctx, func() (*propertyv1.GetResponse, error) { return l.propd.Get(ctx, &propertyv1.GetRequest{Name: name}) })
	if status.Code(err) == codes.NotFound {
		return nil, nil
	}
	return new(toChange(reply.GetProperty())), err
}

// PropertyNames returns the names of the first thousands of properties.
func (l *Loop) PropertyNames(ctx context.Context) (names []string, err error) {
	list, err := persist(ctx, func() (*propertyv1.ListResponse, error) { return l.propd.List(ctx, &propertyv1.ListRequest{}) })
	if err != nil {
		return nil, err
	}
	for _, p := range list.GetProperties() {
		names = append(names, p.GetName())
	}
	return names, nil
}

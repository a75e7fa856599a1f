package store

import (
	"context"
	"strings"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/propstore"
	"github.com/initkit/initkit/propd/internal/prop"
	"github.com/initkit/initkit/proto/sysprop"
)

const (
	// ControlTimeout is how long a control's sender waits for its answer.
	ControlTimeout = 10 * time.Second
	maxAnswer      = 1024

	// A user other than root is slowed to this pace, so that a flood cannot push
	// changes out of the history before a watcher has read them.
	userBurst    = 2048
	userInterval = 500 * time.Microsecond
	userPatience = 10 * time.Second
	maxPacers    = 256 // Users beyond these share one.
)

// Set makes a change for a process. It returns once the value is visible, and
// on disk if it is persistent; or once a control has been answered.
func (s *Store) Set(ctx context.Context, r prop.Request) (prop.Sequence, *prop.Refusal) {
	sequence, refusal := s.set(ctx, r)
	if refusal != nil && strings.HasPrefix(r.Name, "ctl.") && refusal.Code != sysprop.CodeInvalidName {
		// Android has one code for every failure of a ctl.* request.
		refusal = &prop.Refusal{Status: refusal.Status, Code: sysprop.CodeControlFailed, Message: refusal.Message}
	}
	return sequence, refusal
}

func (s *Store) set(ctx context.Context, r prop.Request) (prop.Sequence, *prop.Refusal) {
	s.mu.Lock()
	refusal, pacer := s.admit(r), (*gate.Pacer)(nil)
	if refusal == nil && r.Caller.UID != ids.Root {
		pacer = s.pacerOf(r.Caller.UID)
		s.noteInherited(r)
	}
	s.mu.Unlock()
	if pacer != nil {
		refusal = pace(ctx, pacer)
	}
	switch {
	case refusal != nil:
		return 0, refusal
	case prop.IsControl(r.Name):
		return s.control(ctx, r.Change())
	}
	return s.keep(r.Change())
}

// keep makes an admitted change, first on the disk if it is persistent.
func (s *Store) keep(c prop.Change) (prop.Sequence, *prop.Refusal) {
	if propstore.Keeps(c.Name) {
		return s.persist(c)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.apply(c)
}

// apply makes an admitted change, unless it has been made before.
func (s *Store) apply(c prop.Change) (prop.Sequence, *prop.Refusal) {
	if sequence, refusal := s.repeated(c); sequence != 0 || refusal != nil {
		return sequence, refusal
	}
	if refusal := s.checkWritable(c.Name); refusal != nil {
		return 0, refusal
	}
	return s.commit(c)
}

func (s *Store) pacerOf(uid ids.UID) *gate.Pacer {
	if s.pacers[uid] == nil && len(s.pacers) >= maxPacers {
		uid = ids.Root
	}
	if s.pacers[uid] == nil {
		s.pacers[uid] = &gate.Pacer{Interval: userInterval, Burst: userBurst}
	}
	return s.pacers[uid]
}

func pace(ctx context.Context, pacer *gate.Pacer) *prop.Refusal {
	wait, ok := pacer.Take(userPatience)
	if !ok {
		return prop.Refuse(codes.ResourceExhausted, sysprop.CodeSetFailed, "too many sets of this user are waiting; try again later")
	}
	if wait == 0 {
		return nil
	}
	select {
	case <-time.After(wait):
		return nil
	case <-ctx.Done():
		return prop.Refuse(status.FromContextError(ctx.Err()).Code(), sysprop.CodeSetFailed, "%v", ctx.Err())
	}
}

// control is the wait for one answer. It is kept apart from the history, which
// a burst of changes can turn over before the answer comes. There is at most
// one for each unanswered control, which bounds them.
type control struct {
	name     string
	answered chan struct{}
	refusal  *prop.Refusal
}

func (s *Store) control(ctx context.Context, c prop.Change) (prop.Sequence, *prop.Refusal) {
	sequence, wait, refusal := s.queueControl(c)
	if wait == nil {
		return sequence, refusal
	}
	ctx, cancel := context.WithTimeout(ctx, ControlTimeout)
	defer cancel()
	select {
	case <-wait.answered:
		refusal = wait.refusal
	case <-ctx.Done():
		refusal = prop.Refuse(status.FromContextError(ctx.Err()).Code(), sysprop.CodeControlFailed,
			"supervisord has not answered %s=%s; the request stays queued", c.Name, c.Value)
	}

	return sequence, refusal
}

// queueControl returns what to wait for, or nil if the outcome is known already.
func (s *Store) queueControl(c prop.Change) (prop.Sequence, *control, *prop.Refusal) {
	s.mu.Lock()
	defer s.mu.Unlock()
	sequence, refusal := s.apply(c)
	if refusal != nil {
		return 0, nil, refusal
	}
	if refusal, answered := s.history.Answer(sequence); answered {
		return sequence, nil, refusal
	}
	if s.controls[sequence] == nil {
		s.controls[sequence] = &control{name: c.Name, answered: make(chan struct{})}
	}
	return sequence, s.controls[sequence], nil
}

// Answer ends the wait for a control, whose outcome is OK or a refusal. Only
// the first answer counts.
func (s *Store) Answer(sequence prop.Sequence, outcome codes.Code, message string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	refusalOf := func(name string) *prop.Refusal {
		code := sysprop.CodeControlFailed
		switch {
		case outcome == codes.OK:
			return nil
		case outcome == codes.InvalidArgument && name == "sys.powerctl":
			code = sysprop.CodeInvalidValue
		}
		return prop.Refuse(outcome, code, "%s", message[:min(len(message), maxAnswer)])
	}
	if wait := s.controls[sequence]; wait != nil {
		wait.refusal = refusalOf(wait.name)
		close(wait.answered)
		delete(s.controls, sequence)
	}
	s.history.SetAnswer(sequence, refusalOf)
}

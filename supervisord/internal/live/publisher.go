package live

import (
	"context"
	"fmt"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	propertyv1 "github.com/initkit/initkit/proto/property/v1"
	"github.com/initkit/initkit/supervisord/internal/core"
)

// A batch stays within what propd takes in one call.
const (
	maxBatch      = 256
	maxBatchBytes = 512 << 10
)

// publisher does the Set, Load and Answer effects in order, and waits out propd's restarts.
type publisher struct {
	loop *Loop
	// boot keeps request ids apart from those of another boot under the same propd.
	boot time.Duration

	mu     sync.Mutex
	queued []core.Effect // The core bounds them.
	wake   chan struct{}
}

func newPublisher(l *Loop, boot time.Duration) *publisher {
	return &publisher{loop: l, boot: boot, wake: make(chan struct{}, 1)}
}

func (p *publisher) add(e core.Effect) {
	p.mu.Lock()
	p.queued = append(p.queued, e)
	p.mu.Unlock()
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

func (p *publisher) run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-p.wake:
		}
		p.mu.Lock()
		effects := p.queued
		p.queued = nil
		p.mu.Unlock()
		for len(effects) > 0 {
			results := p.next(ctx, effects)
			if ctx.Err() != nil {
				return // They stay in the state, for the successor.
			}
			p.loop.done(results...)
			effects = effects[len(results):]
		}
	}
}

// next does one or more of the first effects.
func (p *publisher) next(ctx context.Context, effects []core.Effect) []core.Result {
	e := effects[0]
	result := core.Result{ID: e.ID}
	var err error
	switch {
	case e.Set != nil:
		return p.set(ctx, effects)
	case e.Load != nil:
		result.Sequence, err = p.load(ctx, e.Load)
	default:
		err = p.answer(ctx, e.Answer)
	}
	result.Error = status.Convert(err).Message()
	return []core.Result{result}
}

func (p *publisher) set(ctx context.Context, effects []core.Effect) []core.Result {
	var batch propertyv1.BatchSetRequest
	size := 0
	for i, e := range effects {
		if e.Set == nil || i == maxBatch {
			break
		}
		if size += len(e.Set.Name) + len(e.Set.Value); size > maxBatchBytes && i > 0 {
			break
		}
		// The id makes it safe to repeat, whichever side died: no trigger fires twice.
		id := fmt.Sprintf("supervisord/%x/%x", int64(p.boot), e.ID)
		batch.Requests = append(batch.Requests, &propertyv1.SetRequest{Name: e.Set.Name, Value: e.Set.Value, RequestId: id})
	}
	reply, err := persist(ctx, func() (*propertyv1.BatchSetResponse, error) { return p.loop.propd.BatchSet(ctx, &batch) })
	results := make([]core.Result, len(batch.GetRequests()))
	for i := range results {
		results[i] = core.Result{ID: effects[i].ID, Error: status.Convert(err).Message()}
		if i < len(reply.GetResults()) {
			outcome := reply.GetResults()[i]
			results[i].Sequence, results[i].Error = core.Sequence(outcome.GetSequence()), outcome.GetRefusal().GetMessage()
		}
	}
	return results
}

func (p *publisher) load(ctx context.Context, load *core.Load) (core.Sequence, error) {
	request := &propertyv1.LoadRequest{Source: propertyv1.LoadRequest_SOURCE_FILES}
	if load.Persistent {
		request.Source = propertyv1.LoadRequest_SOURCE_PERSISTENT
	}
	reply, err := persist(ctx, func() (*propertyv1.LoadResponse, error) { return p.loop.propd.Load(ctx, request) })
	return core.Sequence(reply.GetSequence()), err
}

func (p *publisher) answer(ctx context.Context, answer *core.Answer) error {
	if call := answer.Ticket.Call; call != 0 {
		p.loop.inbox <- func() {
			if waiting, ok := p.loop.calls[call]; ok {
				waiting <- answer.Refusal
				delete(p.loop.calls, call)
			}
		}
		return nil
	}
	request := &propertyv1.AnswerRequest{Sequence: uint64(answer.Ticket.Control)}
	if refusal := answer.Refusal; refusal != nil {
		request.Refusal = &propertyv1.Refusal{Code: uint32(Code(refusal)), Message: refusal.Message}
	}
	_, err := persist(ctx, func() (*propertyv1.AnswerResponse, error) { return p.loop.propd.Answer(ctx, request) })
	return err
}

// Code returns the gRPC status code for a refusal.
func Code(refusal *core.Refusal) codes.Code {
	switch refusal.Kind {
	case core.Invalid:
		return codes.InvalidArgument
	case core.NotFound:
		return codes.NotFound
	case core.Busy:
		return codes.ResourceExhausted
	default:
		return codes.FailedPrecondition
	}
}

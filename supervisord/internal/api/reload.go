package api

import (
	"context"
	"strings"
	"unicode"

	"github.com/initkit/initkit/internal/rc"
	pb "github.com/initkit/initkit/proto/supervisor/v1"
	"github.com/initkit/initkit/supervisord/internal/core"
)

const maxMistakes = 1000

func (s *service) Reload(ctx context.Context, _ *pb.ReloadRequest) (*pb.ReloadResponse, error) {
	done, refusal, err := s.loop.Reload(ctx, by(ctx, "Reload"))
	if err := outcome(refusal, err); err != nil {
		return nil, err
	}
	reply := &pb.ReloadResponse{
		RemovedActions: toActions(done.Old.ActionsNotIn(done.New)), AddedActions: toActions(done.New.ActionsNotIn(done.Old)),
	}
	for _, change := range done.Changes {
		reply.Services = append(reply.Services, toChange(change))
	}
	for _, d := range done.New.Diagnostics[:min(len(done.New.Diagnostics), maxMistakes)] {
		reply.Mistakes = append(reply.Mistakes, &pb.NoticeEvent{Message: text(d.Message), Position: toPosition(d.Position)})
	}
	return reply, nil
}

func toActions(actions []*rc.Action) (all []*pb.ActionEvent) {
	for _, a := range actions {
		all = append(all, &pb.ActionEvent{Trigger: a.Trigger.String(), Position: toPosition(a.Position)})
	}
	return all
}

var effects = map[rc.Verb]pb.ServiceChange_Effect{
	"":         pb.ServiceChange_EFFECT_NONE,
	rc.Start:   pb.ServiceChange_EFFECT_START,
	rc.Restart: pb.ServiceChange_EFFECT_RESTART,
	rc.Stop:    pb.ServiceChange_EFFECT_STOP,
}

func toChange(c core.ServiceChange) *pb.ServiceChange {
	def, kind := c.New, pb.ServiceChange_KIND_CHANGED
	if c.Old == nil {
		kind = pb.ServiceChange_KIND_ADDED
	} else if c.New == nil {
		def, kind = c.Old, pb.ServiceChange_KIND_REMOVED
	}
	change := &pb.ServiceChange{Name: string(def.Name), Kind: kind, Effect: effects[c.Verb], Position: toPosition(def.Position)}
	for _, field := range c.Differences {
		change.Differences = append(change.Differences, spaced(field))
	}
	return change
}

// spaced turns RestartPeriod into "restart period", and OOMScore into "oom score".
func spaced(name string) string {
	var words strings.Builder
	lower := func(i int) bool { return i < len(name) && unicode.IsLower(rune(name[i])) }
	for i, c := range name {
		if i > 0 && unicode.IsUpper(c) && (lower(i-1) || lower(i+1)) {
			words.WriteByte(' ')
		}
		words.WriteRune(unicode.ToLower(c))
	}
	return words.String()
}

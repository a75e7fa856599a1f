package api

import (
	"context"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/initkit/initkit/internal/rc"
	pb "github.com/initkit/initkit/proto/supervisor/v1"
	"github.com/initkit/initkit/proto/sysprop"
	"github.com/initkit/initkit/supervisord/internal/core"
)

func (s *service) Explain(ctx context.Context, r *pb.ExplainRequest) (*pb.ExplainResponse, error) {
	var e core.Explanation
	var noService *core.Refusal
	reply, name := &pb.ExplainResponse{}, rc.ServiceName(r.GetName())
	_, err := s.loop.Do(ctx, func(m *core.Machine) {
		if reply.BootTime = durationpb.New(m.Status().Began); r.GetProperty() {
			return
		}
		if e, noService = m.ExplainService(name); noService == nil {
			info, _ := m.Service(name) // It has just been found.
			reply.Subject = &pb.ExplainResponse_Service{Service: toService(info, nil)}
		}
	})
	if err != nil {
		return nil, outcome(nil, err)
	}
	if reply.Subject == nil {
		property := &pb.PropertyValue{Name: r.GetName()}
		if e, err = s.explainProperty(ctx, property, noService); err != nil {
			return nil, err
		}
		reply.Subject = &pb.ExplainResponse_Property{Property: property}
	}
	if held := e.Held(); held != "" {
		if change, err := s.loop.Property(ctx, held); err != nil {
			return nil, err
		} else if change != nil {
			e.EndWith(*change)
		}
	}
	fillExplanation(reply, e)
	return reply, nil
}

// explainProperty also fills in the value. noService is the answer if the name is more likely that of a service.
func (s *service) explainProperty(ctx context.Context, property *pb.PropertyValue, noService *core.Refusal) (e core.Explanation, err error) {
	name := property.GetName()
	if err := sysprop.Validate(name, ""); err != nil && noService != nil {
		return e, outcome(noService, nil)
	} else if err != nil {
		return e, status.Error(codes.InvalidArgument, err.Error())
	}
	change, err := s.loop.Property(ctx, name)
	if err != nil {
		return e, err
	}
	if change != nil {
		property.Value = &change.Value
		return s.explainValue(ctx, *change)
	}
	known, err := s.loop.PropertyNames(ctx)
	if err != nil {
		return e, err
	}
	var likely bool
	_, err = s.loop.Do(ctx, func(m *core.Machine) { e, likely = m.ExplainUnset(name, known) })
	if noService != nil && !likely && (!strings.Contains(name, ".") || strings.Contains(noService.Message, "did you mean")) {
		return e, outcome(noService, err)
	}
	return e, outcome(nil, err)
}

// explainValue waits until the machine has seen the change.
func (s *service) explainValue(ctx context.Context, change core.Change) (e core.Explanation, err error) {
	for {
		var seen bool
		changed, err := s.loop.Do(ctx, func(m *core.Machine) {
			if seen = m.Status().Cursor >= change.Sequence; seen {
				e = m.ExplainValue(change)
			}
		})
		if seen || err != nil {
			return e, outcome(nil, err)
		}
		await(ctx, changed)
	}
}

var causeKinds = map[core.CauseKind]pb.Cause_Kind{
	core.BootCause:    pb.Cause_KIND_BOOT,
	core.CommandCause: pb.Cause_KIND_COMMAND,
	core.ActionCause:  pb.Cause_KIND_ACTION,
	core.ServiceCause: pb.Cause_KIND_SERVICE,
	core.ProcessCause: pb.Cause_KIND_PROCESS,
	core.FileCause:    pb.Cause_KIND_FILE,
	core.OtherCause:   pb.Cause_KIND_OTHER,
}

func fillExplanation(reply *pb.ExplainResponse, e core.Explanation) {
	reply.Summary, reply.Prospects, reply.RestartTime = text(e.Summary), toProspects(e.Prospects), toTime(e.RestartAt)
	for _, note := range e.Notes {
		reply.Notes = append(reply.Notes, text(note))
	}
	for _, hop := range e.Chain {
		cause := &pb.Cause{
			Kind: causeKinds[hop.Kind], Text: text(hop.String()), Position: toPosition(hop.Position),
			Time: toTime(hop.Time), Service: string(hop.Service), AfterGap: hop.Gap,
		}
		if p := hop.Process; p != nil {
			cause.Process = &pb.Process{Pid: int32(p.PID), Uid: uint32(p.UID), Name: text(p.Name)}
		}
		reply.Causes = append(reply.Causes, cause)
	}
}

func toProspects(prospects []core.Prospect) (all []*pb.Prospect) {
	for _, p := range prospects {
		prospect := &pb.Prospect{Text: text(p.Text), Position: toPosition(p.Position)}
		for _, o := range p.Obstacles {
			prospect.Obstacles = append(prospect.Obstacles, &pb.Obstacle{Text: text(o.Text), Prospects: toProspects(o.Prospects)})
		}
		all = append(all, prospect)
	}
	return all
}

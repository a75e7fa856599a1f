package api

import (
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
	pb "github.com/initkit/initkit/proto/supervisor/v1"
	"github.com/initkit/initkit/supervisord/internal/cgroup"
	"github.com/initkit/initkit/supervisord/internal/core"
)

var phases = map[core.Phase]pb.Phase{
	core.Booting:      pb.Phase_PHASE_BOOTING,
	core.Up:           pb.Phase_PHASE_RUNNING,
	core.ShuttingDown: pb.Phase_PHASE_SHUTTING_DOWN,
}

var states = map[core.State]pb.ServiceState{
	core.Stopped:    pb.ServiceState_SERVICE_STATE_STOPPED,
	core.Starting:   pb.ServiceState_SERVICE_STATE_STARTING,
	core.Running:    pb.ServiceState_SERVICE_STATE_RUNNING,
	core.Stopping:   pb.ServiceState_SERVICE_STATE_STOPPING,
	core.Restarting: pb.ServiceState_SERVICE_STATE_RESTARTING,
	core.Waiting:    pb.ServiceState_SERVICE_STATE_WAITING,
	core.Listening:  pb.ServiceState_SERVICE_STATE_LISTENING,
}

// text makes a string fit for protobuf. A file's name need not be UTF-8, and messages quote those.
func text(s string) string { return strings.ToValidUTF8(s, "\ufffd") }

func toPosition(p rc.Position) *pb.Position {
	if p.File == "" {
		return nil
	}
	return &pb.Position{File: text(p.File), Line: uint32(p.Line)}
}

// toTime leaves out the time 0, which stands for none.
func toTime(t time.Duration) *durationpb.Duration {
	if t == 0 {
		return nil
	}
	return durationpb.New(t)
}

func toExit(exit *proc.Exit) *pb.Exit {
	switch {
	case exit == nil:
		return nil
	case exit.Unknown:
		return &pb.Exit{}
	case exit.Signal != 0:
		return &pb.Exit{Status: &pb.Exit_Signal{Signal: int32(exit.Signal)}}
	default:
		return &pb.Exit{Status: &pb.Exit_Code{Code: exit.Code}}
	}
}

func toStatus(s core.Status) *pb.GetStatusResponse {
	reply := &pb.GetStatusResponse{
		Phase: phases[s.Phase], Time: durationpb.New(s.Now), BootTime: durationpb.New(s.Began),
		QueuedEvents: uint32(s.Queued), Sequence: s.LastRecord,
	}
	if s.Current.Words != nil {
		reply.CurrentCommand = &pb.Command{Words: s.Current.Words, Position: toPosition(s.Current.Position)}
	}
	return reply
}

// toService adds the usage if there is a meter.
func toService(info core.ServiceInfo, meter *cgroup.Meter) *pb.Service {
	def := info.Definition
	s := &pb.Service{
		Name: string(def.Name), State: states[info.State], Pid: int32(info.Process.PID), Reason: text(info.Reason),
		Command: def.Command, Position: toPosition(def.Position),
		Disabled: info.Disabled, Oneshot: info.Oneshot, Critical: def.Critical != nil,
		StartCount: info.Starts, LastExit: toExit(info.LastExit), Since: toTime(info.Since),
		Ready: info.State == core.Running && (info.Ready || !def.AnnouncesReady), AnnouncesReady: def.AnnouncesReady, StatusText: info.StatusText,
		Problem: text(info.Problem),
	}
	if meter != nil && info.Process.PID != 0 {
		usage := meter.Usage(def.Name, info.Process.PID)
		s.Usage = &pb.Usage{MemoryBytes: uint64(usage.Memory), CpuTime: durationpb.New(usage.CPU), Tasks: uint32(usage.Tasks)}
	}
	for _, class := range def.Classes {
		s.Classes = append(s.Classes, string(class))
	}
	return s
}

func toEvent(r core.Record) *pb.Event {
	e := &pb.Event{Sequence: r.Sequence, Time: durationpb.New(r.Time), Text: text(r.String())}
	at, reason := toPosition(r.Position), text(r.Reason)
	switch r.Kind {
	case core.TriggerRecord:
		e.Kind = &pb.Event_Trigger{Trigger: &pb.TriggerEvent{Trigger: r.Text, Reason: reason}}
	case core.ActionRecord:
		e.Kind = &pb.Event_Action{Action: &pb.ActionEvent{Trigger: r.Text, Position: at}}
	case core.CommandRecord:
		e.Kind = &pb.Event_Command{Command: &pb.CommandEvent{
			Command: &pb.Command{Words: r.Words, Position: at}, Duration: durationpb.New(r.Duration), Error: text(r.Error),
		}}
	case core.ServiceRecord:
		e.Kind = &pb.Event_Service{Service: &pb.ServiceEvent{
			Name: string(r.Service), State: states[r.State], Pid: int32(r.PID), Reason: reason, Exit: toExit(r.Exit),
		}}
	case core.PhaseRecord:
		e.Kind = &pb.Event_Phase{Phase: &pb.PhaseEvent{Phase: phases[r.Phase], Reason: reason}}
	case core.NoticeRecord:
		e.Kind = &pb.Event_Notice{Notice: &pb.NoticeEvent{Message: text(r.Text), Position: at}}
	}
	return e
}

package simulate

import (
	"cmp"
	"path"
	"slices"

	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/supervisord/internal/core"
)

// firstPID leaves room for what runs ahead of the services.
const firstPID = 100

// process is a program that is taken to run.
type process struct {
	*core.Launch
	pid proc.PID
	// brief means that it ends by itself, and fresh that it has yet to say anything.
	brief, fresh bool
}

type death struct {
	pid  proc.PID
	exit proc.Exit
}

func (w *world) launch(l *core.Launch) core.Result {
	if l.ListenOnly {
		w.assume(noClients)
		return core.Result{}
	}
	program := l.Argv[0]
	if !path.IsAbs(program) {
		program = path.Join("/", cmp.Or(l.Setup.WorkingDir, l.Dir), program)
	}
	if program = path.Join(l.Root, program); !w.plan.HasProgram(program) {
		if w.plan.RequirePrograms {
			return core.Result{Error: "there is no program " + l.Argv[0], NotFound: true}
		}
		if !slices.Contains(w.lacking, program) {
			w.lacking = append(w.lacking, program)
		}
	}
	// An exec and a health check are no services.
	s, notAService := w.machine.Service(l.Service)
	// One that is stopped ahead of its program does nothing until a debugger comes.
	runs := !l.Setup.Sigstop
	w.lastPID = max(w.lastPID+1, firstPID)
	w.processes = append(w.processes, &process{Launch: l, pid: w.lastPID, brief: runs && (notAService != nil || s.Oneshot), fresh: runs})
	w.assume(servicesRun)
	return core.Result{PID: w.lastPID}
}

func (w *world) signal(s *core.Signal) {
	w.assume(signalsEnd)
	w.finish(s.Process.PID, proc.Exit{Signal: s.Signal})
}

// finish ends a process, unless it has ended.
func (w *world) finish(pid proc.PID, exit proc.Exit) {
	if i := slices.IndexFunc(w.processes, func(p *process) bool { return p.pid == pid }); i >= 0 {
		w.processes, w.dying = slices.Delete(w.processes, i, i+1), append(w.dying, death{pid, exit})
	}
}

// hearServices feeds in what the processes have done, and reports whether they had done anything.
func (w *world) hearServices() (heard bool) {
	for _, p := range w.processes {
		if p.fresh {
			p.fresh, heard = false, true
			w.announce(p)
		}
	}
	for _, d := range w.dying {
		w.machine.Exited(d.pid, d.exit)
		heard = true
	}
	w.dying = nil
	return heard
}

// announce has a new process say that it is ready, in each way that it has.
func (w *world) announce(p *process) {
	if s, _ := w.machine.Service(p.Service); s.Definition != nil && s.Definition.AnnouncesReady {
		w.assume(servicesAreReady)
		w.machine.Notified(p.pid, "READY=1")
	}
	set, announces := w.plan.Announcements[p.Argv[0]]
	if announces && !p.brief && w.properties.Get(set.Name) != set.Value && w.set(set, "service "+string(p.Service)) == nil {
		w.note("assumed: %s sets %s=%s", p.Service, set.Name, set.Value)
	}
}

// endOneProgram ends the program that the queue waits for, or else the oldest
// that ends by itself. It reports whether there was one.
func (w *world) endOneProgram() bool {
	i := -1
	switch _, op := w.holder(); op := op.(type) {
	case rc.ExecStart:
		i = slices.IndexFunc(w.processes, func(p *process) bool { return p.brief && p.Service == op.Name })
	case rc.Exec:
		for j, p := range w.processes {
			if p.brief && slices.Equal(p.Argv, op.Command) {
				i = j
			}
		}
	}
	if i < 0 {
		i = slices.IndexFunc(w.processes, func(p *process) bool { return p.brief })
	}
	if i < 0 {
		return false
	}
	w.assume(programsEnd)
	w.finish(w.processes[i].pid, proc.Exit{})
	return true
}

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
	// brief means that it ends by itself.
	brief bool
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
		if !w.isLacking[program] {
			w.isLacking[program] = true
			w.lacking = append(w.lacking, program)
		}
	}
	w.lastPID = max(w.lastPID+1, firstPID)
	p := &process{Launch: l, pid: w.lastPID}
	w.processes = append(w.processes, p)
	// One that is stopped ahead of its program does nothing until a debugger comes.
	if !l.Setup.Sigstop {
		s, isService := w.machine.Defined(l.Service) // An exec and a health check are not.
		p.brief = !isService || s.Oneshot
		w.fresh = append(w.fresh, p)
	}
	if p.brief {
		w.brief = append(w.brief, p)
	}
	w.assume(servicesRun)
	return core.Result{PID: w.lastPID}
}

func (w *world) signal(s *core.Signal) {
	w.assume(signalsEnd)
	w.finish(s.Process.PID, proc.Exit{Signal: s.Signal})
}

// finish ends a process, unless it has ended.
func (w *world) finish(pid proc.PID, exit proc.Exit) {
	if w.processes.remove(pid) {
		w.fresh.remove(pid)
		w.brief.remove(pid)
		w.dying = append(w.dying, death{pid, exit})
	}
}

// processList is in the order of the pids.
type processList []*process

// remove reports whether the process was there.
func (l *processList) remove(pid proc.PID) bool {
	i, found := slices.BinarySearchFunc(*l, pid, func(p *process, pid proc.PID) int { return cmp.Compare(p.pid, pid) })
	if found {
		*l = slices.Delete(*l, i, i+1)
	}
	return found
}

func (l *processList) newest(is func(*process) bool) *process {
	for _, p := range slices.Backward(*l) {
		if is(p) {
			return p
		}
	}
	return nil
}

// hearServices feeds in what the processes have done, and reports whether they had done anything.
func (w *world) hearServices() (heard bool) {
	fresh := w.fresh
	w.fresh = nil
	for _, p := range fresh {
		w.announce(p)
		heard = true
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
	if s, ok := w.machine.Defined(p.Service); ok && s.Definition.AnnouncesReady {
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
	if len(w.brief) == 0 {
		return false
	}
	chosen := w.brief[0]
	switch _, op := w.holder(); op := op.(type) {
	case rc.ExecStart:
		chosen = cmp.Or(w.brief.newest(func(p *process) bool { return p.Service == op.Name }), chosen)
	case rc.Exec:
		chosen = cmp.Or(w.brief.newest(func(p *process) bool { return slices.Equal(p.Argv, op.Command) }), chosen)
	}
	w.assume(programsEnd)
	w.finish(chosen.pid, proc.Exit{})
	return true
}

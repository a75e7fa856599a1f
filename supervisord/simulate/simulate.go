// Package simulate drives supervisord's core through a boot that does not take
// place. It reads the device's files, and makes up all that a kernel and the
// services would do.
package simulate

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/simulation"
	"github.com/initkit/initkit/supervisord/internal/core"
)

// epoch is the time at which the boot begins. To the core, 0 means never.
const epoch = time.Second

// whatIf is who takes the steps.
const whatIf = "a what-if step"

// world is all that surrounds the core.
type world struct {
	plan       simulation.Plan
	properties simulation.Properties
	config     *rc.Config
	env        rc.Environment
	machine    *core.Machine
	now        time.Duration
	// sequence is the last change that the machine has been fed.
	sequence core.Sequence
	// refusal is the core's answer to the last control.
	refusal *core.Refusal

	// Of the processes, fresh holds those that have yet to say anything, and brief those that end by themselves.
	processes, fresh, brief processList
	dying                   []death
	lastPID                 proc.PID
	// lacking holds the programs that were started although the device has none.
	lacking   []string
	isLacking map[string]bool

	// shutdown says why one has begun, and off is set once it has ended.
	shutdown string
	off      *core.Power

	stage
	actions     actionLog
	assumptions map[assumption]bool
}

// Run carries out a plan.
func Run(plan simulation.Plan) simulation.Report {
	w := &world{plan: plan, now: epoch, actions: newActionLog(), assumptions: map[assumption]bool{}, isLacking: map[string]bool{}}
	var report simulation.Report
	report.Stages = append(report.Stages, w.play("boot", w.boot))
	for _, step := range plan.Steps {
		report.Stages = append(report.Stages, w.play(step.String(), func() error { return w.take(step) }))
	}
	report.Files, report.Services = []string{}, []simulation.Service{}
	for _, source := range w.config.Sources {
		report.Files = append(report.Files, source.Path)
	}
	for _, s := range w.machine.Services() {
		report.Services = append(report.Services, simulation.Service{
			Name: s.Definition.Name, Place: simulation.Place(s.Definition.Position), State: string(s.State), Starts: s.Starts, Reason: s.Reason,
		})
	}
	report.NeverRan = w.neverRan(report.Stages[len(report.Stages)-1].End)
	report.Properties, report.Assumptions = w.properties.All(), w.assumed()
	return report
}

// play lets something happen, and then all that follows from it.
func (w *world) play(name string, begin func() error) simulation.Stage {
	w.stage = stage{restarts: map[rc.ServiceName]int{}, open: w.stillOpen()}
	played := simulation.Stage{Name: name}
	if err := begin(); err != nil {
		played.Refusal = err.Error()
	}
	w.settle()
	w.awaitTimers()
	played.End = w.end()
	played.Trace = append([]simulation.Entry{}, w.trace...)
	return played
}

func (w *world) boot() error {
	w.properties = w.plan.Properties(func(err error) { w.note("propd: %v", err) })
	w.env = w.environment()
	w.config = rc.Load(w.plan.Root, w.env)
	w.machine = core.Boot(w.config, w.env, w.now)
	w.machine.Publish("ro.boottime.init", strconv.FormatInt(int64(epoch), 10))
	for _, event := range w.machine.QueuedEvents() {
		w.actions.queued[event] = true
	}
	return nil
}

func (w *world) environment() rc.Environment {
	return rc.Environment{Property: w.properties.Get, IDs: ids.Load(w.plan.Root)}
}

func (w *world) take(step simulation.Step) error {
	if w.off != nil {
		return errors.New("the device is off")
	}
	switch step := step.(type) {
	case simulation.Set:
		w.refusal = nil
		if err := w.set(step, whatIf); err != nil {
			return err
		}
		w.settle()
		return asError(w.refusal)
	case simulation.Kill:
		s, refusal := w.machine.Service(step.Service)
		if refusal != nil {
			return asError(refusal)
		}
		if s.Process.PID == 0 {
			return fmt.Errorf("service %s has no process: it is %s (%s)", step.Service, s.State, s.Reason)
		}
		w.finish(s.Process.PID, proc.Exit{Signal: unix.SIGKILL})
	case simulation.Trigger:
		w.actions.queued[step.Event] = true
		return asError(w.machine.Trigger(step.Event, whatIf))
	case simulation.Wait:
		return w.pass(step.Span)
	}
	return nil
}

func asError(refusal *core.Refusal) error {
	if refusal == nil {
		return nil
	}
	return errors.New(strings.TrimSuffix(refusal.Message, liveAdvice))
}

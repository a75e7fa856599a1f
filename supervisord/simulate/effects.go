package simulate

import (
	"fmt"
	"strings"

	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/simulation"
	"github.com/initkit/initkit/supervisord/internal/core"
	"github.com/initkit/initkit/supervisord/internal/system"
)

// turnSize is as in the live loop: it keeps a trigger loop from starving the effects.
const turnSize = 64

// settle lets all happen that takes no time.
func (w *world) settle() {
	for w.off == nil && !w.exhausted() && (w.turn() || w.endOneProgram() || w.skipWait()) {
		continue
	}
}

// turn reports whether anything happened.
func (w *world) turn() bool {
	w.absorb()
	steps := 0
	for ; steps < turnSize && w.machine.Step(); steps++ {
		w.noteBeginning()
		w.absorb()
	}
	effects := w.machine.TakeEffects()
	w.moves += steps + len(effects)
	for _, e := range effects {
		result, err := w.do(e)
		if result.ID = e.ID; err != nil {
			result.Error = err.Error()
		}
		w.machine.Done(result)
		w.absorb()
	}
	heard := w.hearServices()
	w.absorb()
	return steps > 0 || len(effects) > 0 || heard
}

func (w *world) do(e core.Effect) (result core.Result, err error) {
	switch {
	case e.Launch != nil:
		return w.launch(e.Launch), nil
	case e.Signal != nil:
		w.signal(e.Signal)
	case e.Set != nil:
		err = w.set(simulation.Set(*e.Set), w.setter())
	case e.Load != nil:
		err = w.properties.Load(e.Load.Persistent)
		w.feedChanges()
	case e.Answer != nil:
		w.refusal = e.Answer.Refusal
	case e.Run != nil:
		return w.run(e)
	case e.Power != nil && e.Power.Within == 0:
		w.off = e.Power
	}
	return result, err
}

// setter names the command that is under way, for the refusal of a later set.
func (w *world) setter() string {
	if command := w.machine.Status().Current; command.Position.File != "" {
		return fmt.Sprintf("%s at %s", command.Words[0], command.Position)
	}
	return "supervisord"
}

func (w *world) set(s simulation.Set, by string) error {
	defer w.feedChanges()
	return w.properties.Set(s.Name, s.Value, by)
}

func (w *world) feedChanges() {
	w.properties.TakeChanges(func(name, value, by string) {
		w.sequence++
		w.machine.PropertyChanged(core.Change{Sequence: w.sequence, Name: name, Value: value, By: by})
	})
}

func (w *world) run(e core.Effect) (core.Result, error) {
	op, err := rc.ParseCommand(e.Run.Words, w.env.IDs)
	if err != nil {
		return core.Result{}, err
	}
	outcome, err := system.Rehearse(w.plan.Root, w.properties.Get, op.(rc.SystemOp), e)
	if _, waits := op.(rc.Wait); waits {
		w.assume(pathsAppear)
	}
	if outcome.Publish != nil {
		w.assume(disksMount)
	}
	if outcome.Event != "" {
		w.actions.queued[outcome.Event] = true
	}
	if outcome.Import {
		env := w.environment()
		config := w.config.Extend(w.plan.Root, env, outcome.Imports...)
		if w.machine.Extend(config, env, fmt.Sprintf("%s at %s", e.Run, e.Run.Position)) == nil {
			w.config, w.env = config, env
		}
	}
	return outcome.Result, err
}

// holder returns the command that holds the queue, and what it means.
func (w *world) holder() (rc.Command, rc.Op) {
	command := w.machine.Status().Current
	if command.Words == nil {
		return command, nil
	}
	op, _ := rc.ParseCommand(command.Words, w.env.IDs) // One that is wrong holds nothing.
	return command, op
}

// isRequest reports whether to set a name is to ask something of supervisord, so that it never has a value.
func isRequest(name string) bool { return strings.HasPrefix(name, "ctl.") || name == "sys.powerctl" }

// skipWait ends a wait_for_prop, if the plan says so, and reports whether it did.
func (w *world) skipWait() bool {
	command, op := w.holder()
	wait, waits := op.(rc.WaitForProp)
	if !waits || !w.plan.SkipWaits || isRequest(wait.Name) {
		return false
	}
	if w.set(simulation.Set{Name: wait.Name, Value: wait.Value}, "--skip-waits at "+command.Position.String()) != nil {
		return false
	}
	w.note("assumed: something sets %s=%s", wait.Name, wait.Value)
	return true
}

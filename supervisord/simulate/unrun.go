package simulate

import (
	"fmt"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/simulation"
)

// actionLog is what it takes to say, in the end, why an action never ran.
type actionLog struct {
	// ran holds the actions and the commands.
	ran map[rc.Position]bool
	// queued holds the events that have joined the queue, and taken those that have had their turn.
	queued, taken map[rc.Event]bool
	// passedOver is why an action was left out when its event last had its turn. It is empty if it was not.
	passedOver map[rc.Position]string
}

func newActionLog() actionLog {
	return actionLog{map[rc.Position]bool{}, map[rc.Event]bool{}, map[rc.Event]bool{}, map[rc.Position]string{}}
}

// fired notes an event's turn.
func (l actionLog) fired(event rc.Event, config *rc.Config, property expand.Lookup) {
	if strings.HasPrefix(string(event), "property:") {
		return
	}
	l.taken[event] = true
	for _, action := range config.Actions {
		if action.Trigger.Event != event {
			continue
		}
		l.passedOver[action.Position] = ""
		if c, found := firstUnmet(action, property); found {
			l.passedOver[action.Position] = fmt.Sprintf("when %s fired, %s was %s", event, c.Name, quote(property(c.Name)))
		}
	}
}

func firstUnmet(action *rc.Action, property expand.Lookup) (rc.Condition, bool) {
	for _, c := range action.Trigger.Conditions {
		if !c.Holds(property(c.Name)) {
			return c, true
		}
	}
	return rc.Condition{}, false
}

func quote(value string) string {
	if value == "" {
		return "not set"
	}
	return fmt.Sprintf("%q", value)
}

func (w *world) describe(name string) string {
	if isRequest(name) {
		return name + " is a request, and never has a value"
	}
	return name + " is " + quote(w.properties.Get(name))
}

func (w *world) neverRan(end simulation.End) []simulation.UnrunAction {
	all := []simulation.UnrunAction{}
	sources := w.idleCommands()
	for _, action := range w.config.Actions {
		if !w.actions.ran[action.Position] {
			all = append(all, simulation.UnrunAction{
				Place: simulation.Place(action.Position), Trigger: action.Trigger.String(), Reason: w.whyNot(action, end, sources),
			})
		}
	}
	return all
}

func (w *world) whyNot(action *rc.Action, end simulation.End, sources map[string]rc.Position) string {
	event := action.Trigger.Event
	passedOver, hadTurn := w.actions.passedOver[action.Position]
	switch c, unmet := firstUnmet(action, w.properties.Get); {
	case event == "" && unmet:
		reason := w.describe(c.Name)
		if at, found := sources[c.String()]; found {
			reason += fmt.Sprintf("; the setprop at %s never ran", at)
		}
		return reason
	case event == "" && end.Outcome == simulation.Idle:
		return "its conditions hold, but none of them has been set since it was loaded"
	case passedOver != "":
		return passedOver
	case event != "" && !hadTurn && w.actions.taken[event]:
		return fmt.Sprintf("its file was loaded after %s had fired", event)
	case event != "" && !w.actions.queued[event]:
		return w.whyUnfired(event, sources)
	case end.Outcome == simulation.Waiting:
		return "it is behind the wait at " + end.String()
	case end.Outcome == simulation.Shutdown, end.Outcome == simulation.Failure:
		return "the shutdown came first"
	}
	return "it was still in the queue"
}

func (w *world) whyUnfired(event rc.Event, sources map[string]rc.Position) string {
	if at, found := sources[string(event)]; found {
		return fmt.Sprintf("the trigger at %s never ran", at)
	}
	switch event {
	case "shutdown":
		return "the device did not shut down"
	case "charger", "late-init":
		return w.describe("ro.bootmode")
	case "nonencrypted":
		return "no mount_all has succeeded, other than with --early"
	}
	return "nothing fires " + string(event)
}

// idleCommands finds, for each event and each condition, a command that has not run and would have brought it about.
func (w *world) idleCommands() map[string]rc.Position {
	sources := map[string]rc.Position{}
	add := func(commands []rc.Command) {
		for _, c := range slices.Backward(commands) {
			if w.actions.ran[c.Position] {
				continue
			}
			switch op, _ := rc.ParseCommand(c.Words, w.env.IDs); op := op.(type) { // One that is wrong brings nothing about.
			case rc.Fire:
				sources[string(op.Event)] = c.Position
			case rc.SetProp:
				sources[rc.Condition{Name: op.Name, Value: op.Value}.String()] = c.Position
				sources[rc.Condition{Name: op.Name, Value: "*"}.String()] = c.Position
			}
		}
	}
	for _, s := range w.config.Services {
		add(s.OnRestart)
	}
	for _, action := range slices.Backward(w.config.Actions) {
		add(action.Commands)
	}
	return sources
}

package simulate

import (
	"fmt"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/simulation"
	"github.com/initkit/initkit/supervisord/internal/core"
)

// liveAdvice ends the core's message about an unknown service, and is of no use without a device.
const liveAdvice = `; "initkit status" lists them`

// stage is what is kept for the boot, or for one step.
type stage struct {
	trace []simulation.Entry
	// open holds the commands that have begun and not ended.
	open []openCommand
	// moves counts the work that has been done, and restarts each service's waits for one.
	moves    int
	restarts map[rc.ServiceName]int
}

type openCommand struct {
	position rc.Position
	// index is that of its entry, or -1 if that is in an earlier stage.
	index int
}

func (s *stage) stillOpen() (open []openCommand) {
	for _, c := range s.open {
		open = append(open, openCommand{c.position, -1})
	}
	return open
}

func (s *stage) findOpen(at rc.Position) int {
	return slices.IndexFunc(s.open, func(c openCommand) bool { return c.position == at })
}

func (w *world) add(e simulation.Entry) {
	e.Seconds = (w.now - epoch).Seconds()
	w.trace = append(w.trace, e)
}

func (w *world) note(format string, args ...any) {
	w.add(simulation.Entry{Kind: simulation.NoticeEntry, Text: fmt.Sprintf(format, args...)})
}

// noteBeginning gives a command its entry. The core records it only at its end, after what it has done.
func (w *world) noteBeginning() {
	if c := w.machine.Status().Current; c.Words != nil && w.findOpen(c.Position) < 0 {
		w.open = append(w.open, openCommand{c.Position, len(w.trace)})
		w.add(simulation.Entry{Kind: simulation.CommandEntry, Place: simulation.Place(c.Position), Text: c.String()})
	}
}

// absorb takes in what the core has recorded.
func (w *world) absorb() {
	for _, message := range w.machine.TakeMessages() {
		r := message.Record
		place := simulation.Place(r.Position)
		switch r.Kind {
		case core.TriggerRecord:
			w.actions.fired(rc.Event(r.Text), w.config, w.properties.Get)
			w.add(simulation.Entry{Kind: simulation.EventEntry, Text: r.Text, Reason: r.Reason})
		case core.ActionRecord:
			w.actions.ran[r.Position] = true
			w.add(simulation.Entry{Kind: simulation.ActionEntry, Place: place, Text: r.Text})
		case core.CommandRecord:
			w.absorbCommand(r)
		case core.ServiceRecord:
			w.absorbService(r)
		case core.NoticeRecord:
			w.add(simulation.Entry{Kind: simulation.NoticeEntry, Place: place, Text: r.Text})
		case core.PhaseRecord:
			if r.Phase == core.ShuttingDown {
				w.shutdown = r.Reason
				w.note("%s", r)
			}
		}
	}
	// Unlike the history, the messages have no bound. So have them hold all, whatever loglevel has asked for.
	w.machine.LogLevel = core.LevelDebug
}

func (w *world) absorbCommand(r core.Record) {
	w.actions.ran[r.Position] = true
	entry := simulation.Entry{Kind: simulation.CommandEntry, Place: simulation.Place(r.Position), Text: rc.Command{Words: r.Words}.String(), Error: strings.TrimSuffix(r.Error, liveAdvice)}
	op, _ := rc.ParseCommand(r.Words, w.env.IDs) // The record has the error.
	_, entry.Skipped = op.(rc.Skip)
	if fire, fires := op.(rc.Fire); fires && r.Error == "" {
		w.actions.queued[fire.Event] = true
	}
	i := w.findOpen(r.Position)
	if i < 0 {
		w.add(entry)
		return
	}
	if index := w.open[i].index; index >= 0 {
		w.trace[index].Error, w.trace[index].Skipped = entry.Error, entry.Skipped
	} else if r.Error != "" {
		w.note("%s", r)
	}
	w.open = slices.Delete(w.open, i, i+1)
}

func (w *world) absorbService(r core.Record) {
	// The command tells all about an exec, and nothing is seen of a service while it stops.
	if r.Words != nil || r.State == core.Stopping {
		return
	}
	entry := simulation.Entry{Kind: simulation.ServiceEntry, Service: r.Service, State: string(r.State), Reason: r.Reason}
	if r.State == core.Restarting {
		w.restarts[r.Service]++
	}
	for _, p := range slices.Backward(w.processes) {
		if p.pid == r.PID {
			entry.Text = rc.Command{Words: p.Argv}.String()
			break
		}
	}
	w.add(entry)
}

package bootview

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/initkit/initkit/internal/console"
)

// traceEvent is an entry of Chrome's JSON trace format: a slice of time (X), or the name of a track (M).
// Slices of one thread have to nest, so each service is a thread of its own.
type traceEvent struct {
	Phase    string    `json:"ph"`
	Name     string    `json:"name"`
	Category string    `json:"cat,omitempty"`
	Process  int       `json:"pid"`
	Thread   int       `json:"tid"`
	Start    int64     `json:"ts"`
	Duration *int64    `json:"dur,omitempty"`
	Args     traceArgs `json:"args"`
}

type traceArgs struct {
	Name       string `json:"name,omitempty"`
	Place      string `json:"place,omitempty"`
	Detail     string `json:"detail,omitempty"`
	Error      string `json:"error,omitempty"`
	Unfinished bool   `json:"unfinished,omitempty"`
}

type trace struct {
	Events []traceEvent `json:"traceEvents"`
	// The ids are made up. Viewers take a thread whose id is a process's for its main one, so none is used twice.
	process, lastID int
}

func (t *trace) addProcess(name string) {
	t.lastID++
	t.process = t.lastID
	t.Events = append(t.Events, traceEvent{Phase: "M", Name: "process_name", Process: t.process, Thread: t.process, Args: traceArgs{Name: name}})
}

func (t *trace) addThread(name string, spans []span) {
	if len(spans) == 0 {
		return
	}
	t.lastID++
	t.Events = append(t.Events, traceEvent{Phase: "M", Name: "thread_name", Process: t.process, Thread: t.lastID, Args: traceArgs{Name: name}})
	for _, s := range spans {
		// Both ends are rounded, and not the length, so that what nests still does.
		from, to := s.from.Microseconds(), s.to.Microseconds()
		t.Events = append(t.Events, traceEvent{
			Phase: "X", Name: s.describe(), Category: s.kindName(), Process: t.process, Thread: t.lastID, Start: from, Duration: new(to - from),
			Args: traceArgs{Place: s.place(), Detail: s.GetDetail(), Error: s.GetError(), Unfinished: s.GetUnfinished()},
		})
	}
}

func (s span) kindName() string {
	return strings.ToLower(strings.TrimPrefix(s.GetKind().String(), "KIND_"))
}

// WriteTrace writes a trace for Perfetto.
func (b *Boot) WriteTrace(out io.Writer) error {
	var t trace
	t.addProcess("supervisord")
	t.addThread("critical path", b.path)
	t.addThread("action queue", b.queue)
	t.addThread("onrestart", b.onRestart)
	t.addProcess("services")
	for _, s := range b.services {
		t.addThread(s.name, s.spans)
	}
	data, err := json.Marshal(t)
	if err == nil {
		_, err = fmt.Fprintf(out, "%s\n", console.EscapeJSON(data))
	}
	return err
}

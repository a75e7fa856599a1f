package core

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/initkit/initkit/internal/rc"
)

// Explanation says why a service or a property is as it is.
type Explanation struct {
	Summary   string
	Chain     []Hop
	Notes     []string
	Prospects []Prospect
	// RestartAt is set for a service that is Restarting.
	RestartAt time.Duration
}

func (e *Explanation) note(format string, args ...any) {
	e.Notes = append(e.Notes, fmt.Sprintf(format, args...))
}

// ExplainService explains a service's state.
func (m *Machine) ExplainService(name rc.ServiceName) (e Explanation, refusal *Refusal) {
	s, refusal := m.find(name)
	if refusal != nil {
		return e, refusal
	}
	e.Summary, e.Chain = fmt.Sprintf("%s is %s", name, m.standing(s)), m.chain(s.Link, s.Why)
	if s.Why == 0 && s.Reason != "" && !strings.Contains(e.Summary, s.Reason) { // An older release has kept no more.
		e.Notes = append(e.Notes, s.Reason)
	}
	switch s.State {
	case Restarting:
		if e.RestartAt = s.RestartAt; s.Held {
			e.note("It restarts only once its onrestart commands have run.")
		}
	case Waiting:
		for s != nil && s.State == Waiting && len(e.Notes) < maxChain {
			if s = m.defined(s.After); s != nil {
				e.note("%s is %s.", s.def.Name, m.standing(s))
			}
		}
	case Stopped:
		for _, class := range s.def.Classes {
			if name := "persist.init.dont_start_class." + string(class); isTrue(m.env.Property(name)) {
				e.note("%s is set, so class_start %s does nothing.", name, class)
			}
		}
		if e.Prospects = m.starters(s); e.Prospects == nil {
			e.note(`Nothing in the rc files would start it now; "start %s" does.`, name)
		}
		m.noteQueue(&e)
	case Starting, Running, Stopping, Listening:
	}
	return e, nil
}

// standing finishes the sentence "NAME is".
func (m *Machine) standing(s *service) string {
	switch s.State {
	case Running:
		text := fmt.Sprintf("running as pid %d", s.Process.PID)
		if s.def.AnnouncesReady && !s.Ready {
			text += ", and has yet to say that it is ready"
		}
		if strings.HasPrefix(s.Reason, "restarted after") || s.def.OnDemand {
			text += "; it was " + s.Reason
		}
		return text
	case Restarting:
		how, _, _ := strings.Cut(s.Reason, "; retrying in ")
		return fmt.Sprintf("not running: %s; it restarts in %v", asClause(how), max(s.RestartAt-m.now, 0).Round(100*time.Millisecond))
	case Waiting:
		return fmt.Sprintf("not running: it waits for %s to be ready", cmp.Or(s.After, "another service"))
	case Listening:
		return "not running: it starts on demand, and waits for a client"
	case Stopping:
		if s.Condemned != "" {
			return "being stopped: it " + s.Condemned
		}
		return "being stopped"
	case Starting:
		return "being started"
	case Stopped:
	}
	switch {
	case s.Reason == "" && s.Disabled:
		return "not running: it is disabled, so only a start by name starts it"
	case s.Reason == "":
		return "not running: " + m.info(s).Reason
	case strings.HasPrefix(s.Reason, "stopped by") && s.Why != 0:
		return "not running: it was stopped"
	case s.Oneshot && s.LastExit != nil && s.Reason == s.LastExit.String():
		return "not running: it is oneshot, and " + s.Reason
	}
	return "not running: " + asClause(s.Reason)
}

// asClause gives a service's reason a subject.
func asClause(reason string) string {
	switch {
	case strings.HasPrefix(reason, "being "):
		return "it is " + reason
	case strings.HasPrefix(reason, "stopped "):
		return "it was " + reason
	}
	return "it " + reason
}

func (m *Machine) noteQueue(e *Explanation) {
	if held := m.Lanes[mainLane].Current; held != nil && e.Prospects != nil {
		e.note("The queue has been at %s at %s for %v, and no other action runs meanwhile.",
			held.Command, held.Command.Position, (m.now - held.Began).Round(time.Millisecond))
	}
}

// statusPrefixes begin the names of the properties that tell of a service.
var statusPrefixes = []string{"init.svc.", "init.svc_debug_pid.", "init.svc_ready.", "ro.boottime."}

// subjectOf returns the service that a property tells of, or nil.
func (m *Machine) subjectOf(property string) *service {
	for _, prefix := range statusPrefixes {
		if name, ok := strings.CutPrefix(property, prefix); ok {
			return m.defined(rc.ServiceName(name))
		}
	}
	return nil
}

// ExplainValue explains a property's newest change, which the machine has been fed.
func (m *Machine) ExplainValue(c Change) Explanation {
	e := Explanation{Summary: fmt.Sprintf("%s is %q", c.Name, c.Value), Chain: m.chain(SetBy, m.setters.items[c.Name])}
	if e.Chain != nil {
		return e
	}
	e.Chain = []Hop{{Link: SetBy, Cause: c.setter()}}
	if s := m.subjectOf(c.Name); s != nil && c.From != nil && c.From.Name == "supervisord" {
		e.Chain[0].Cause = Cause{Kind: ServiceCause, Text: "the state of " + s.title(), Service: s.def.Name}
		// ro.boottime tells of its first start.
		if !strings.HasPrefix(c.Name, "ro.") || s.Starts == 1 && s.Link == StartedBy {
			e.Chain = append(e.Chain, m.chain(s.Link, s.Why)...)
		}
	}
	return e
}

// ExplainUnset explains a property that has never been set, given the names of those that have.
// It reports whether there is any sign that the name is one of a property.
func (m *Machine) ExplainUnset(name string, known []string) (e Explanation, likely bool) {
	e = Explanation{Summary: name + " is not set", Prospects: m.newSearch().setters(name, "*")}
	for _, s := range slices.Backward(m.history.items) {
		r := s.open()
		if r.Kind == CommandRecord && r.Error != "" && len(r.Words) > 1 && r.Words[0] == "setprop" && r.Words[1] == name {
			e.note("This failed: %s", r)
			break
		}
	}
	switch s := m.subjectOf(name); {
	case s != nil:
		e.note("It tells of %s, which is %s.", s.title(), m.standing(s))
	case strings.HasPrefix(name, "ctl.") || name == "sys.powerctl":
		e.note("It is a request to supervisord, and is never stored.")
	case strings.HasPrefix(name, "ro.boot."):
		e.note("androidboot.%s on the kernel command line would set it.", strings.TrimPrefix(name, "ro.boot."))
	case strings.HasPrefix(name, "persist.") && m.env.Property("ro.persistent_properties.ready") == "":
		e.note("The persistent store has not been loaded; load_persist_props does that.")
	}
	likely = e.Notes != nil || e.Prospects != nil || m.byProperty[name] != nil
	if guess, ok := rc.Closest(name, known); ok && !likely {
		e.note("Did you mean %s?", guess)
	} else if e.Notes == nil && e.Prospects == nil {
		e.note("No rc file sets it, and no program has.")
	}
	m.noteQueue(&e)
	return e, likely
}

// Held returns the property whose value, set before property triggers came alive by
// something that only propd knows, is where the chain really ends. It is "" for most.
func (e Explanation) Held() string {
	if n := len(e.Chain); n >= 2 && e.Chain[n-2].HeldAt != 0 && e.Chain[n-1].Kind == BootCause && !e.Chain[n-1].Gap {
		name, _, _ := strings.Cut(e.Chain[n-2].Text, "=")
		return name
	}
	return ""
}

// EndWith takes the newest change of the property that [Explanation.Held] names.
func (e Explanation) EndWith(c Change) {
	if n := len(e.Chain); c.Sequence < e.Chain[n-2].HeldAt {
		e.Chain[n-1].Cause = c.setter()
	}
}

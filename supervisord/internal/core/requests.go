package core

import (
	"strings"

	"github.com/initkit/initkit/internal/power"
	"github.com/initkit/initkit/internal/rc"
)

// maxWaiters bounds the requests that wait for one service to come to rest.
const maxWaiters = 256

// Request is a start, stop or restart from outside the rc files.
type Request struct {
	Ticket  Ticket
	Verb    rc.Verb
	Service rc.ServiceName
	By      string
	// Hurry starts the service again without waiting for its restart period.
	Hurry bool
	args  []string
	// cause is that of a control.
	cause causeID
}

// Request acts on a request. An [Answer] follows once the service has come to rest.
func (m *Machine) Request(r Request) {
	s, refusal := m.find(r.Service)
	switch {
	case refusal != nil:
	case m.Phase == ShuttingDown:
		refusal = m.refuseInShutdown()
	case m.congested() || len(s.Waiters) >= maxWaiters:
		refusal = refuse(Busy, "too many requests are unfinished; try again later")
	case r.args != nil && !s.Oneshot:
		refusal = refuse(Invalid, "service %s takes no arguments, because it is not oneshot", r.Service)
	case r.args != nil && s.alive():
		refusal = refuse(Failed, "service %s is still running, so it cannot be started with arguments", r.Service)
	}
	if refusal != nil {
		m.answer(r.Ticket, refusal)
		return
	}
	s.Waiters, s.ExtraArgs = append(s.Waiters, r.Ticket), r.args
	if r.Hurry && r.Verb == rc.Restart && s.State == Restarting {
		r.Verb = rc.Start
	}
	s.Hurry = s.Hurry || r.Hurry && (r.Verb == rc.Restart || r.Verb == rc.Start && s.State == Stopping)
	by := agent{r.By, r.cause}
	if r.cause == 0 {
		by = m.outsider(r.By)
	}
	m.apply(r.Verb, s, by)
	m.answerWaiters(s)
}

func (m *Machine) refuseInShutdown() *Refusal {
	if m.Phase == ShuttingDown {
		return refuse(Failed, "the device is shutting down")
	}
	return nil
}

func (m *Machine) answerWaiters(s *service) {
	if s.State == Starting || s.State == Stopping || s.State == Restarting && s.Hurry || s.State == Waiting && s.Reason == "" {
		return
	}
	for _, ticket := range s.Waiters {
		m.answer(ticket, nil)
	}
	s.Waiters = nil
}

func (m *Machine) answer(ticket Ticket, refusal *Refusal) {
	m.issue(Effect{Answer: &Answer{ticket, refusal}})
}

func (m *Machine) provider(name rc.Interface) (rc.ServiceName, *Refusal) {
	if service, ok := m.providers[name]; ok {
		return service, nil
	}
	return "", refuse(NotFound, `no service has the interface %.200q; write it as NAME/INSTANCE`, name)
}

// control acts on a set of ctl.* or sys.powerctl, and reports whether c is one.
func (m *Machine) control(c Change) bool {
	verb, isControl := strings.CutPrefix(c.Name, "ctl.")
	if !isControl && c.Name != "sys.powerctl" {
		return false
	}
	ticket, by := Ticket{Control: c.Sequence}, agent{text: c.Name + " from " + c.setter().String()}
	by.cause = m.addCause(Cause{Kind: OtherCause, Text: c.Name + "=" + c.Value}, SetBy, m.setterCause(c))
	if !isControl {
		request, err := power.Parse(c.Value)
		if err != nil {
			m.answer(ticket, refuse(Invalid, "%v", err))
			return true
		}
		m.answer(ticket, nil)
		m.shut(request, false, by)
		return true
	}
	verb, byInterface := strings.CutPrefix(verb, "interface_")
	r := Request{Ticket: ticket, Verb: rc.Verb(verb), Service: rc.ServiceName(c.Value), By: by.text, cause: by.cause}
	var unknown *Refusal
	if byInterface {
		r.Service, unknown = m.provider(rc.Interface(c.Value))
	}
	switch {
	case unknown != nil:
		m.answer(ticket, unknown)
	case r.Verb == rc.Stop && m.Phase == ShuttingDown:
		m.answer(ticket, nil) // It is about to be stopped anyway.
	case r.Verb == rc.Start:
		// A service's own name may hold a colon too.
		if name, args, ok := strings.Cut(c.Value, ":"); ok && m.byName[r.Service] == nil {
			r.Service, r.args = rc.ServiceName(name), strings.Fields(args)
		}
		m.Request(r)
	case r.Verb == rc.Stop, r.Verb == rc.Restart:
		m.Request(r)
	case verb == "oneshot_on", verb == "oneshot_off":
		s, refusal := m.find(r.Service)
		if refusal == nil {
			m.touch(s).Oneshot = verb == "oneshot_on"
		}
		m.answer(ticket, refusal)
	case verb == "sigstop_on", verb == "sigstop_off":
		s, refusal := m.find(r.Service)
		if refusal == nil {
			m.touch(s).Sigstop = new(verb == "sigstop_on")
		}
		m.answer(ticket, refusal)
	default:
		m.answer(ticket, refuse(Invalid, "%s does not act; use ctl.start, ctl.stop, ctl.restart, ctl.oneshot_on, ctl.oneshot_off, ctl.sigstop_on or ctl.sigstop_off", c.Name))
	}
	return true
}

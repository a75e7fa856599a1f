package core

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/power"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
)

func (m *Machine) launch(s *service, reason string) {
	if s.StartedAt == 0 {
		for _, skipped := range s.def.Skipped {
			m.Notice(m.skipLevel(skipped.Skip), skipped.Position, skipped.String())
		}
	}
	extra := s.ExtraArgs
	s.Goal, s.Hurry, s.Unusable, s.ExtraArgs, s.StartedAt = goalSupervise, false, false, nil, m.now
	s.Reaped = s.def.Namespaces.PID
	s.AfterMark, s.Completed, s.Launched, s.StatusText = m.PostData, false, true, ""
	m.become(s, Starting, LevelInfo, reason)
	if s.def.Fault != "" {
		m.failLaunch(s, s.def.Fault, lasting)
		return
	}
	if s.def.Console != "" && m.env.Property("ro.boot.serialconsole") == "0" {
		m.failLaunch(s, "it needs a console, and ro.boot.serialconsole is 0", lasting)
		return
	}
	args, err := expand.Words(s.def.Command[1:], m.env.Property)
	if err != nil {
		m.failLaunch(s, err.Error(), passing)
		return
	}
	m.issue(Effect{Launch: &Launch{
		Service: s.def.Name, Argv: slices.Concat(s.def.Command[:1], args, extra), Env: slices.Concat(m.exports, s.def.Env),
		Identity: s.def.Identity, Sockets: s.def.Sockets, Limits: m.Limits, Scope: m.Scope,
		Setup: m.setup(s), Watchdog: s.def.Watchdog,
	}})
}

// setup settles the options that depend on the moment.
func (m *Machine) setup(s *service) rc.Setup {
	setup := s.def.Setup
	if s.Sigstop != nil {
		setup.Sigstop = *s.Sigstop
	}
	if name := setup.Resources.MemoryProperty; name != "" && m.env.Property(name) != "" {
		if bytes, err := strconv.ParseUint(m.env.Property(name), 10, 63); err == nil {
			setup.Resources.Memory, setup.Resources.MemoryPercent = new(int64(bytes)), nil
		} else {
			m.goWithout(s, fmt.Sprintf("apply memcg.limit_property: %s is not a number of bytes", name))
		}
	}
	return setup
}

// maxRefused bounds what is remembered of a service whose definition keeps changing.
const maxRefused = 32

// goWithout reports tuning that was refused, once. An exec has none of its own.
func (m *Machine) goWithout(s *service, refused string) {
	if s.Transient == nil && !slices.Contains(s.Refused, refused) && len(s.Refused) < maxRefused {
		s.Refused = append(s.Refused, refused)
		m.Notice(LevelWarning, s.def.Position, fmt.Sprintf("service %s: cannot %s; starting without that", s.def.Name, refused))
	}
}

func (m *Machine) launched(s *service, launch *Launch, result Result) {
	for _, refused := range result.Refused {
		m.goWithout(s, refused)
	}
	if skip := result.Skipped; skip != nil && s.Starts == 0 {
		m.Notice(m.skipLevel(*skip), s.def.Position, skip.String())
	}
	for _, warning := range result.Warnings {
		m.Notice(LevelError, s.def.Position, fmt.Sprintf("service %s: %s", s.def.Name, warning))
	}
	if result.Error != "" {
		m.failLaunch(s, result.Error, result.setback())
		return
	}
	if launch.ListenOnly {
		m.listening(s)
		return
	}
	s.Process = Process{result.PID, s.StartedAt, m.now}
	if s.Starts++; s.Starts == 1 && s.Transient == nil {
		m.Publish("ro.boottime."+string(s.def.Name), strconv.FormatInt(int64(s.StartedAt), 10))
	}
	m.byPID[result.PID] = s
	if s.Goal == goalSupervise {
		m.run(s)
	} else {
		m.kill(s, "being stopped by "+s.By)
	}
}

// setback is the kind of a failure.
type setback int

const (
	// passing is treated as a crash.
	passing setback = iota
	// lacking is retried like a crash. But the machine is short of something, so it is not held against a critical service.
	lacking
	// lasting is one that no retry can mend.
	lasting
)

func (r Result) setback() setback {
	switch {
	case r.NotFound:
		return lasting
	case r.Shortage:
		return lacking
	}
	return passing
}

func (m *Machine) failLaunch(s *service, cause string, kind setback) {
	what := "cannot start: " + cause
	if e := m.Lanes[m.onBehalf].Current; e != nil {
		e.fail(LevelDebug, fmt.Sprintf("service %s %s", s.def.Name, what)) // The service's own record is the loud one.
	}
	if kind != lasting {
		m.failWaiters(s, func() { m.ended(s, what, LevelError, kind) })
		return
	}
	if s.Disabled, s.Unusable = true, true; s.Transient == nil {
		what += "; disabled"
	}
	m.giveUp(s, what)
}

// giveUp stops a service that cannot be launched.
func (m *Machine) giveUp(s *service, reason string) {
	s.Goal, s.Hurry, s.Completed = goalSupervise, false, false
	s.Failure, s.FailedAt = reason, m.now
	m.failWaiters(s, func() { m.become(s, Stopped, LevelError, reason) })
	m.failed(s, reason)
}

func (m *Machine) failed(s *service, how string) {
	if request := s.def.RebootOnFailure; request != "" {
		m.shut(request, true, m.serviceAgent(s, fmt.Sprintf("reboot_on_failure of service %s, which %s", s.def.Name, how)))
	}
}

// failWaiters refuses the requests for a service, with the reason that settle leaves it with.
func (m *Machine) failWaiters(s *service, settle func()) {
	waiters := s.Waiters
	s.Waiters = nil
	settle()
	for _, ticket := range waiters {
		m.answer(ticket, refuse(Failed, "service %s %s", s.def.Name, s.Reason))
	}
}

// Processes returns the main processes of the services.
func (m *Machine) Processes() []Process {
	all := make([]Process, 0, len(m.byPID))
	for _, s := range m.byPID {
		all = append(all, s.Process)
	}
	return all
}

// Supervised returns a service's main process and its definition, which is nil if it has no process.
func (m *Machine) Supervised(name rc.ServiceName) (Process, *rc.Service) {
	if s := m.byName[name]; s != nil && m.byPID[s.Process.PID] == s {
		return s.Process, s.def
	}
	return Process{}, nil
}

// ServiceOf returns the service whose main process is pid, or "".
func (m *Machine) ServiceOf(pid proc.PID) rc.ServiceName {
	if s := m.byPID[pid]; s != nil {
		return s.def.Name
	}
	return ""
}

// Supervises reports whether pid is a service's main process.
func (m *Machine) Supervises(pid proc.PID) bool { return m.byPID[pid] != nil }

// Exited reports the end of a process.
func (m *Machine) Exited(pid proc.PID, exit proc.Exit) {
	s := m.byPID[pid]
	if s == nil {
		return
	}
	delete(m.byPID, pid)
	s.LastExit = &exit
	m.noteDeparture(s)
	// The next command is to see init.svc as the end of the process left it.
	for id := mainLane; id < laneCount; id++ {
		if m.waitsFor(id, s) {
			m.onBehalf = id
		}
	}
	defer func() { m.onBehalf = noLane }()
	switch {
	case s.Condemned != "":
		m.ended(s, s.Condemned+", and was stopped", LevelWarning, passing)
	case exit.Clean():
		m.ended(s, exit.String(), LevelInfo, passing)
	default:
		m.ended(s, exit.String(), LevelWarning, passing)
	}
}

// ended decides what follows a process or a failed launch. It was a crash unless
// the level is LevelInfo, or the end was asked for.
func (m *Machine) ended(s *service, how string, level Level, kind setback) {
	if len(s.def.Sockets) > 0 && !s.Outdated {
		m.issue(Effect{Cleanup: &Cleanup{Sockets: s.def.Sockets}})
	}
	then, clean := s.Goal, level == LevelInfo
	if s.Goal = goalSupervise; !clean && !s.Outdated {
		defer m.failed(s, how)
	}
	s.Failure, s.FailedAt = "", 0
	if !clean && then == goalSupervise {
		s.Failure, s.FailedAt = how, m.now
	}
	switch {
	case then == goalStop:
		m.become(s, Stopped, LevelInfo, "stopped by "+s.By)
	case m.Phase == ShuttingDown:
		m.become(s, Stopped, level, how)
	case then == goalRestart:
		s.Backoff = 0
		m.scheduleRestart(s, clean, how)
		m.become(s, Restarting, LevelInfo, "being restarted by "+s.By)
	case s.Oneshot && !s.def.OnDemand:
		s.Disabled, s.Completed = true, clean
		m.become(s, Stopped, level, how)
	case !clean && kind != lacking && m.crashIsFatal(s):
		m.become(s, Stopped, LevelError, how)
		m.shut(power.Request("reboot,"+s.def.Critical.Target), true,
			m.serviceAgent(s, fmt.Sprintf("the critical service %s, which crashed %d times", s.def.Name, s.Crashes)))
	default:
		m.scheduleRestart(s, clean, how)
		s.By = ""
		delay := max(s.RestartAt-m.now, 0).Round(100 * time.Millisecond)
		if s.def.Backoff != nil {
			delay = s.Backoff
		}
		m.become(s, Restarting, level, fmt.Sprintf("%s; retrying in %v", how, delay))
	}
}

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

// fatalCrash is the crash of a critical service, by count, that reboots.
const fatalCrash = 5

func (m *Machine) launch(s *service, reason string) {
	if s.StartedAt == 0 {
		for _, skipped := range s.def.Skipped {
			m.Notice(m.skipLevel(skipped.Skip), skipped.Position, skipped.String())
		}
	}
	extra := s.ExtraArgs
	s.Goal, s.Hurry, s.Unusable, s.ExtraArgs, s.StartedAt = goalSupervise, false, false, nil, m.now
	s.AfterMark = m.PostData
	m.become(s, Starting, LevelInfo, reason)
	if s.def.Fault != "" {
		m.failLaunch(s, s.def.Fault, true)
		return
	}
	args, err := expand.Words(s.def.Command[1:], m.env.Property)
	if err != nil {
		m.failLaunch(s, err.Error(), false)
		return
	}
	m.issue(Effect{Launch: &Launch{
		Service: s.def.Name, Argv: slices.Concat(s.def.Command[:1], args, extra), Env: slices.Concat(m.exports, s.def.Env),
		Identity: s.def.Identity, Sockets: s.def.Sockets, Limits: m.Limits, Scope: m.Scope,
	}})
}

func (m *Machine) launched(s *service, result Result) {
	for _, warning := range result.Warnings {
		m.Notice(LevelError, s.def.Position, fmt.Sprintf("service %s: %s", s.def.Name, warning))
	}
	if result.Error != "" {
		m.failLaunch(s, result.Error, result.NotFound)
		return
	}
	s.Process = Process{result.PID, s.StartedAt, m.now}
	if s.Starts++; s.Starts == 1 && s.Transient == nil {
		m.Publish("ro.boottime."+string(s.def.Name), strconv.FormatInt(int64(s.StartedAt), 10))
	}
	m.byPID[result.PID] = s
	if s.Goal == goalSupervise {
		m.become(s, Running, LevelInfo, s.Reason)
	} else {
		m.kill(s)
	}
}

// failLaunch treats a failure as a crash, unless it is one that no retry can mend.
func (m *Machine) failLaunch(s *service, cause string, lasting bool) {
	what := "cannot start: " + cause
	if e := m.Lanes[m.onBehalf].Current; e != nil {
		e.fail(LevelDebug, fmt.Sprintf("service %s %s", s.def.Name, what)) // The service's own record is the loud one.
	}
	waiters := s.Waiters
	s.Waiters = nil
	if lasting {
		s.Disabled, s.Unusable, s.Goal, s.Hurry = true, true, goalSupervise, false
		if s.Transient == nil {
			what += "; disabled"
		}
		m.become(s, Stopped, LevelError, what)
	} else {
		m.ended(s, what, LevelError)
	}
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

// Supervised yields each main process with the definition of its service.
func (m *Machine) Supervised(yield func(Process, *rc.Service) bool) {
	for _, s := range m.byPID {
		if !yield(s.Process, s.def) {
			return
		}
	}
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
	// The next command is to see init.svc as the end of the process left it.
	for id := mainLane; id < laneCount; id++ {
		if m.waitsFor(id, s) {
			m.onBehalf = id
		}
	}
	defer func() { m.onBehalf = noLane }()
	level := LevelWarning
	if exit.Clean() {
		level = LevelInfo
	}
	m.ended(s, exit.String(), level)
}

// ended decides what follows a process or a failed launch. It was a crash unless
// the level is LevelInfo, or the end was asked for.
func (m *Machine) ended(s *service, how string, level Level) {
	if len(s.def.Sockets) > 0 {
		m.issue(Effect{Cleanup: &Cleanup{s.def.Sockets}})
	}
	then, clean := s.Goal, level == LevelInfo
	s.Goal = goalSupervise
	switch {
	case then == goalStop:
		m.become(s, Stopped, LevelInfo, "stopped by "+s.By)
	case m.Phase == ShuttingDown:
		m.become(s, Stopped, level, how)
	case then == goalRestart:
		m.scheduleRestart(s, clean)
		m.become(s, Restarting, LevelInfo, "being restarted by "+s.By)
	case s.Oneshot:
		s.Disabled = true
		m.become(s, Stopped, level, how)
	case !clean && m.crashIsFatal(s):
		m.become(s, Stopped, LevelError, how)
		m.shut(power.Request("reboot,"+s.def.Critical.Target), true,
			fmt.Sprintf("the critical service %s, which crashed %d times", s.def.Name, s.Crashes))
	default:
		m.scheduleRestart(s, clean)
		s.By = ""
		delay := max(s.RestartAt-m.now, 0).Round(100 * time.Millisecond)
		m.become(s, Restarting, level, fmt.Sprintf("%s; retrying in %v", how, delay))
	}
}

func (m *Machine) scheduleRestart(s *service, clean bool) {
	period := s.def.RestartPeriod
	if !clean {
		period = max(period, rc.DefaultRestartPeriod)
	}
	if s.RestartAt = s.StartedAt + period; s.Hurry {
		s.RestartAt = m.now
	}
	if len(s.def.OnRestart) == 0 || s.Held {
		return
	}
	s.Held = true
	for _, command := range s.def.OnRestart {
		m.steps[restartLane].push(step{Command: command})
	}
	m.steps[restartLane].push(step{Release: s.def.Name})
}

func (m *Machine) release(s *service) {
	if s != nil { // A reload may have removed it.
		m.touch(s).Held = false
	}
	m.restartDue()
}

func (m *Machine) mayRestart(s *service) bool { return !s.Held && !m.congested() }

func (m *Machine) restartDue() {
	var due []*service
	for _, s := range m.waiting {
		if m.mayRestart(s) && s.RestartAt <= m.now {
			due = append(due, s)
		}
	}
	for _, s := range due {
		switch {
		case s.State != Restarting: // An earlier one's failure began a shutdown.
		case s.By != "":
			m.launch(s, "restarted by "+s.By)
		case s.LastExit != nil:
			m.launch(s, "restarted after it "+s.LastExit.String())
		default:
			m.launch(s, "started after an attempt that failed")
		}
	}
}

// crashIsFatal counts a crash. The window opens with the first, and does not
// slide; until the boot has completed it never closes.
func (m *Machine) crashIsFatal(s *service) bool {
	if s.def.Critical == nil {
		return false
	}
	if s.Crashes == 0 || m.now >= s.FirstCrash+s.def.Critical.Window && isTrue(m.env.Property("sys.boot_completed")) {
		s.Crashes, s.FirstCrash = 0, m.now
	}
	s.Crashes++
	return s.Crashes >= fatalCrash && !isTrue(m.env.Property("init.svc_debug.no_fatal."+string(s.def.Name)))
}

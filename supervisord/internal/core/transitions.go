package core

import (
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/rc"
)

// apply carries out a request; by says whose it is.
func (m *Machine) apply(verb rc.Verb, s *service, by agent) {
	m.touch(s)
	switch verb {
	case rc.Start:
		m.start(s, by)
	case rc.Stop:
		s.Disabled, s.PassedOver = true, false
		m.halt(s, goalStop, by)
	case rc.Reset:
		s.Disabled, s.PassedOver = s.Disabled || s.def.Disabled && !s.Enabled, false
		m.halt(s, goalStop, by)
	case rc.Restart:
		if s.alive() {
			s.Disabled, s.PassedOver = false, false
			m.halt(s, goalRestart, by)
		} else if s.State == Stopped {
			m.start(s, by)
		}
	case rc.Enable:
		s.Disabled, s.Enabled = false, true
		if s.PassedOver {
			m.start(s, by)
		}
	}
}

func (m *Machine) start(s *service, by agent) {
	s.Disabled, s.PassedOver = false, false
	m.noteChange(s.def.Name)
	switch s.State {
	case Stopped, Restarting:
		s.credit(StartedBy, by)
		m.bringUp(s, "started by "+by.text)
	case Starting:
		if s.Goal == goalStop {
			s.Goal = goalSupervise
			s.credit(StartedBy, by)
		}
	case Stopping:
		s.Goal, s.By = goalRestart, by.text
		s.credit(StartedBy, by)
	case Running, Waiting, Listening:
	}
}

// halt ends the present process, if there is one.
func (m *Machine) halt(s *service, then goal, by agent) {
	m.noteChange(s.def.Name)
	if then == goalStop {
		s.Hurry = false
		m.touch(s).Failure = ""
	}
	if s.alive() {
		m.awaitEnd(s)
	}
	if then == goalRestart {
		s.credit(RestartedBy, by)
	} else if s.State != Stopped || s.Published == "" {
		s.credit(StoppedBy, by)
	}
	switch s.State {
	case Stopped:
		if s.Published == "" {
			s.Unusable = false
			m.become(s, Stopped, LevelInfo, "stopped by "+by.text)
		}
	case Restarting, Waiting, Listening:
		m.become(s, Stopped, LevelInfo, "stopped by "+by.text)
	case Starting, Stopping:
		s.Goal, s.By = then, by.text
	case Running:
		s.Goal, s.By = then, by.text
		m.kill(s, "being stopped by "+by.text)
	}
}

// gentleTime is how long gentle_kill waits.
const gentleTime = 200 * time.Millisecond

func (m *Machine) kill(s *service, reason string) {
	stop := rc.StopSignal{Signal: unix.SIGKILL}
	switch stage := m.Shutdown.Stage; {
	case stage >= terminating && !stage.gentle():
	case stage.gentle():
		// The stage's own end serves as the timeout, if that is no later.
		if stop = m.stopAtShutdown(s); m.now+stop.Timeout >= m.Shutdown.Deadline {
			stop.Timeout = 0
		}
	case s.def.Stop != nil:
		stop = *s.def.Stop
	case s.def.GentleKill:
		stop = rc.StopSignal{Signal: unix.SIGTERM, Timeout: gentleTime}
	}
	m.signal(s, stop.Signal)
	s.Timers = timers{Timeout: s.Timers.Timeout}
	m.arm(s, &s.Timers.Kill, stop.Timeout)
	m.become(s, Stopping, LevelInfo, reason)
}

func (m *Machine) signal(s *service, signal unix.Signal) {
	m.issue(Effect{Signal: &Signal{s.Process, signal, s.def.Name, s.Reaped}})
}

// become is the one place where a service changes state.
func (m *Machine) become(s *service, state State, level Level, reason string) {
	m.touch(s)
	ended := s.Process.PID != 0 && state != Running && state != Stopping
	r := Record{Kind: ServiceRecord, Service: s.def.Name, State: state, Reason: reason}
	if ended {
		r.Exit, s.Process = s.LastExit, Process{}
	}
	if state == Running {
		r.Duration, r.After, s.After = m.now-s.StartedAt, s.After, ""
	}
	if level <= LevelWarning {
		r.Position = s.def.Position
	}
	if s.Transient != nil && s.Published == "" {
		r.Words = s.def.Command[:1]
	}
	s.State, s.Since, s.Reason, r.PID = state, m.now, reason, s.Process.PID
	s.Ready = false
	m.noteChange(s.def.Name)
	m.planRestart(s)
	if s.Transient == nil || s.Published != "" {
		m.rewatch[s.def.Name] = true
	}
	defer m.noteProgress(s)
	if state == Starting || state == Waiting && reason == "" {
		return // It is too brief to tell of.
	}
	if !s.alive() {
		m.leave(s)
	}
	if s.Checks == 0 {
		m.record(level, r)
	}
	// A service that this device lacks has no init.svc, so no trigger takes it for one that has finished.
	if s.Published != "" || s.Transient == nil && !s.Unusable {
		m.publish(s, ended)
	}
	if !s.alive() {
		m.releaseHolds(s)
	}
	if s.Transient != nil && !s.alive() {
		delete(m.byName, s.def.Name)
	}
	m.answerWaiters(s)
	if s.Checks != 0 && state == Stopped {
		m.checked(s)
	}
}

// leave drops what a service without a process has no use for.
func (m *Machine) leave(s *service) {
	m.timed.remove(s)
	s.Timers, s.Condemned, s.FailedChecks, s.Outdated = timers{}, "", 0, false
	if checker := m.byName[checkName(s)]; checker != nil {
		m.halt(m.touch(checker), goalStop, agent{text: "the end of its service"})
	}
	if s.State != Stopped {
		return
	}
	if s.Launched {
		m.issue(Effect{Cleanup: &Cleanup{Stopped: s.def.Name}})
	}
	s.Wanted, s.Bound, s.Launched, s.Backoff, s.After = false, false, false, 0, ""
}

func (m *Machine) publish(s *service, ended bool) {
	// The pid goes first, so that a trigger on the state can use it.
	if pid := "init.svc_debug_pid." + string(s.def.Name); s.State == Running {
		m.setStatus(s, pid, strconv.Itoa(int(s.Process.PID)))
	} else if ended {
		m.setStatus(s, pid, "")
	}
	m.publishReady(s)
	if s.Published != s.State {
		s.Published = s.State
		m.setStatus(s, "init.svc."+string(s.def.Name), string(s.State))
	}
}

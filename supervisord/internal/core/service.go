package core

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
)

// A service has a State, which is what its process is doing, and a goal, which is
// what is to happen when that process ends. Requests change the goal at once; the
// State follows as the kernel gets there.
//
//	             start          stop, reset       restart              the process ends
//	Stopped      Starting       -                 Starting
//	Starting     supervise      goal: stop        goal: restart        (as below, if the launch fails)
//	Running      -              kill; Stopping    kill; Stopping       Restarting; Stopped if oneshot
//	Stopping     goal: restart  goal: stop        goal: restart        Stopped or Restarting, by the goal
//	Restarting   Starting       Stopped           -
//	Waiting      -              Stopped           -                    (Starting, once its needs are met)
//	Listening    -              Stopped           -                    (Starting, once a client comes)
//
// A service with needs passes through Waiting on its way to Starting, and one that
// starts on demand through Starting and Listening; see order.go.

// State is what a service's process is doing.
type State string

// The states. All but Starting are also the values of init.svc.NAME.
const (
	Stopped    State = "stopped"
	Starting   State = "starting"
	Running    State = "running"
	Stopping   State = "stopping"
	Restarting State = "restarting"
	Waiting    State = "waiting"
	Listening  State = "listening"
)

type goal string

const (
	goalSupervise goal = ""
	goalStop      goal = "stop"
	goalRestart   goal = "restart"
)

// ServiceStatus is the part of a service's state that others may ask for.
type ServiceStatus struct {
	State  State
	Since  time.Duration `json:",omitempty"`
	Reason string        `json:",omitempty"`
	// Disabled makes class_start pass it over.
	Disabled bool       `json:",omitempty"`
	Oneshot  bool       `json:",omitempty"`
	Process  Process    `json:",omitzero"`
	Starts   uint32     `json:",omitempty"`
	LastExit *proc.Exit `json:",omitempty"`
	// Ready is set while it is Running, once it has said so if it is one that does.
	Ready bool `json:",omitempty"`
	// StatusText is what its latest process has said of itself.
	StatusText string `json:",omitempty"`
}

type service struct {
	def            *rc.Service
	unsaved, timed bool

	ServiceStatus
	// Transient is a definition that is in no file: of an exec, or of a service that a reload has removed.
	Transient *rc.Service `json:",omitempty"`
	Goal      goal        `json:",omitempty"`
	// By is what set the goal.
	By string `json:",omitempty"`
	// Enabled undoes the file's "disabled", which class_reset would otherwise restore.
	Enabled bool `json:",omitempty"`
	// PassedOver means that its class was started while it was disabled.
	PassedOver bool `json:",omitempty"`
	// AfterMark means that it was launched after mark_post_data, and Resume that class_reset_post_data has stopped it.
	AfterMark bool `json:",omitempty"`
	Resume    bool `json:",omitempty"`
	// Unusable means that its last launch failed in a way that no retry can mend.
	Unusable bool `json:",omitempty"`
	// Hurry skips the wait before the next restart.
	Hurry bool `json:",omitempty"`
	// Held puts off the restart until its onrestart commands have run.
	Held      bool          `json:",omitempty"`
	StartedAt time.Duration `json:",omitempty"`
	RestartAt time.Duration `json:",omitempty"`
	// ExtraArgs are for the next launch only.
	ExtraArgs  []string      `json:",omitempty"`
	Crashes    int           `json:",omitempty"`
	FirstCrash time.Duration `json:",omitempty"`
	Published  State         `json:",omitempty"`
	// Awaited marks the lanes whose command has killed it.
	Awaited [laneCount]bool `json:",omitzero"`
	Waiters []Ticket        `json:",omitempty"`

	// Wanted means that its needs count, and Cause is why it is to be launched once they are met.
	Wanted bool   `json:",omitempty"`
	Cause  string `json:",omitempty"`
	// Completed marks a oneshot whose last run ended well.
	Completed bool `json:",omitempty"`
	// Bound means that its sockets wait for clients, and Launched that it has left something to clean up.
	Bound, Launched bool `json:",omitempty"`
	// Outdated marks a process that a reload is ending. Its sockets are gone already, and its end is no failure.
	Outdated bool `json:",omitempty"`
	// Spared puts it among the last to be stopped at shutdown.
	Spared bool `json:",omitempty"`

	Timers timers `json:",omitzero"`
	// Condemned is why its process is being killed, if that is to count as a crash.
	Condemned      string        `json:",omitempty"`
	FailedChecks   int           `json:",omitempty"`
	Backoff        time.Duration `json:",omitempty"`
	PublishedReady string        `json:",omitempty"`
	// Checks is set on a health check: the process that it is about.
	Checks proc.PID `json:",omitempty"`
	// Reaped means that its main process is the reaper of a pid namespace.
	Reaped bool `json:",omitempty"`
	// Sigstop, if set, beats the file.
	Sigstop *bool `json:",omitempty"`
	// Refused is the tuning that has been reported as refused.
	Refused []string `json:",omitempty"`
}

func newService(def *rc.Service) *service {
	return &service{def: def, ServiceStatus: ServiceStatus{State: Stopped, Disabled: def.Disabled, Oneshot: def.Oneshot}}
}

func (s *service) alive() bool {
	return s.State == Starting || s.State == Running || s.State == Stopping
}

func (m *Machine) addService(def *rc.Service) {
	s := newService(def)
	m.services, m.byName[def.Name] = append(m.services, s), s
}

func (m *Machine) addTransient(def *rc.Service) *service {
	s := newService(def)
	s.Transient, m.byName[def.Name] = def, s
	return s
}

// defined returns the service that the files have under this name, or nil.
func (m *Machine) defined(name rc.ServiceName) *service {
	if s := m.byName[name]; s != nil && s.Transient == nil {
		return s
	}
	return nil
}

func (m *Machine) find(name rc.ServiceName) (*service, *Refusal) {
	if s := m.defined(name); s != nil {
		return s, nil
	}
	known := make([]rc.ServiceName, len(m.services))
	for i, s := range m.services {
		known[i] = s.def.Name
	}
	if guess, ok := rc.Closest(name, known); ok {
		return nil, refuse(NotFound, "no service is named %q; did you mean %q?", name, guess)
	}
	return nil, refuse(NotFound, `no service is named %.100q; "initkit status" lists them`, name)
}

// apply carries out a request; by says whose it is.
func (m *Machine) apply(verb rc.Verb, s *service, by string) {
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

func (m *Machine) start(s *service, by string) {
	s.Disabled, s.PassedOver = false, false
	switch s.State {
	case Stopped, Restarting:
		m.bringUp(s, "started by "+by)
	case Starting:
		if s.Goal == goalStop {
			s.Goal = goalSupervise
		}
	case Stopping:
		s.Goal, s.By = goalRestart, by
	case Running, Waiting, Listening:
	}
}

// halt ends the present process, if there is one.
func (m *Machine) halt(s *service, then goal, by string) {
	if m.orderChanged = m.orderChanged || m.ordered; then == goalStop {
		s.Hurry = false
	}
	if s.alive() {
		m.awaitEnd(s)
	}
	switch s.State {
	case Stopped:
		if s.Published == "" {
			s.Unusable = false
			m.become(s, Stopped, LevelInfo, "stopped by "+by)
		}
	case Restarting, Waiting, Listening:
		m.become(s, Stopped, LevelInfo, "stopped by "+by)
	case Starting, Stopping:
		s.Goal, s.By = then, by
	case Running:
		s.Goal, s.By = then, by
		m.kill(s, "being stopped by "+by)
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
	if s.State == Restarting {
		m.waiting = slices.DeleteFunc(m.waiting, func(other *service) bool { return other == s })
	}
	if state == Restarting {
		m.waiting = append(m.waiting, s)
	}
	ended := s.Process.PID != 0 && state != Running && state != Stopping
	r := Record{Kind: ServiceRecord, Service: s.def.Name, State: state, Reason: reason}
	if ended {
		r.Exit, s.Process = s.LastExit, Process{}
	}
	if level <= LevelWarning {
		r.Position = s.def.Position
	}
	if s.Transient != nil && s.Published == "" {
		r.Words = s.def.Command[:1]
	}
	s.State, s.Since, s.Reason, r.PID = state, m.now, reason, s.Process.PID
	s.Ready, m.orderChanged = false, m.orderChanged || m.ordered
	if s.Transient == nil || s.Published != "" {
		m.rewatch[s.def.Name] = true
	}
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
	s.Timers, s.Condemned, s.FailedChecks, s.Outdated = timers{}, "", 0, false
	if checker := m.byName[checkName(s)]; checker != nil {
		m.halt(m.touch(checker), goalStop, "the end of its service")
	}
	if s.State != Stopped {
		return
	}
	if s.Launched {
		m.issue(Effect{Cleanup: &Cleanup{Stopped: s.def.Name}})
	}
	s.Wanted, s.Bound, s.Launched, s.Backoff = false, false, false, 0
}

func (m *Machine) publish(s *service, ended bool) {
	// The pid goes first, so that a trigger on the state can use it.
	if pid := "init.svc_debug_pid." + string(s.def.Name); s.State == Running {
		m.issue(Effect{Set: &Set{pid, strconv.Itoa(int(s.Process.PID))}})
	} else if ended {
		m.issue(Effect{Set: &Set{pid, ""}})
	}
	m.publishReady(s)
	if s.Published != s.State {
		s.Published = s.State
		m.issue(Effect{Set: &Set{"init.svc." + string(s.def.Name), string(s.State)}})
	}
}

// ServiceInfo is a service's definition and state.
type ServiceInfo struct {
	Definition *rc.Service
	ServiceStatus
}

func (s *service) info() ServiceInfo {
	info := ServiceInfo{s.def, s.ServiceStatus}
	switch {
	case info.Reason != "":
	case s.Disabled:
		info.Reason = "disabled, and not asked for"
	default:
		classes := make([]string, len(s.def.Classes))
		for i, class := range s.def.Classes {
			classes[i] = string(class)
		}
		info.Reason = fmt.Sprintf("class %s has not been started", strings.Join(classes, " or "))
	}
	return info
}

// Services returns the services in the order of their definitions.
func (m *Machine) Services() []ServiceInfo {
	all := make([]ServiceInfo, len(m.services))
	for i, s := range m.services {
		all[i] = s.info()
	}
	return all
}

// Service returns one service.
func (m *Machine) Service(name rc.ServiceName) (ServiceInfo, *Refusal) {
	s, refusal := m.find(name)
	if refusal != nil {
		return ServiceInfo{}, refusal
	}
	return s.info(), nil
}

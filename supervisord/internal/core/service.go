package core

import (
	"time"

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
	def     *rc.Service
	unsaved bool

	ServiceStatus
	// Transient is a definition that is in no file: of an exec, or of a service that a reload has removed.
	Transient *rc.Service `json:",omitempty"`
	Goal      goal        `json:",omitempty"`
	// By is what set the goal.
	By string `json:",omitempty"`
	// Why is what last changed its course, and Link how. Self is the cause that stands for it since, once it has one.
	Why, Self causeID `json:",omitempty"`
	Link      Link    `json:",omitempty"`
	// After is the service that it waits for, or did last before this launch.
	After rc.ServiceName `json:",omitempty"`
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
	// Failure is how its last process or launch failed, and FailedAt when. A clean end and a stop clear it.
	Failure  string        `json:",omitempty"`
	FailedAt time.Duration `json:",omitempty"`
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

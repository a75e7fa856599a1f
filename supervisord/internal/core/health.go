package core

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
)

// timers are the times at which something is due for a service's process, or 0.
type timers struct {
	Kill, Timeout, Ready, Watchdog, Check time.Duration `json:",omitempty"`
}

func (t timers) next() (at time.Duration) {
	for _, timer := range []time.Duration{t.Kill, t.Timeout, t.Ready, t.Watchdog, t.Check} {
		if timer != 0 && (at == 0 || timer < at) {
			at = timer
		}
	}
	return at
}

// arm sets one of a service's timers, unless the span is 0.
func (m *Machine) arm(s *service, timer *time.Duration, span time.Duration) {
	if span == 0 {
		return
	}
	if *timer = m.now + span; !m.touch(s).timed {
		s.timed, m.timed = true, append(m.timed, s)
	}
}

func (m *Machine) fireTimers() {
	// By index, since the list grows meanwhile.
	for i := range len(m.timed) {
		s := m.timed[i]
		due := func(timer *time.Duration) bool {
			if *timer == 0 || *timer > m.now {
				return false
			}
			m.touch(s)
			*timer = 0
			return true
		}
		if due(&s.Timers.Kill) {
			level := LevelInfo
			if m.Phase == ShuttingDown {
				level = LevelWarning
			}
			m.Notice(level, s.def.Position, fmt.Sprintf("service %s did not stop in time, and is killed", s.def.Name))
			m.signal(s, unix.SIGKILL)
		}
		if due(&s.Timers.Timeout) {
			s.Condemned = cmp.Or(s.Condemned, fmt.Sprintf("ran for its timeout of %v", s.def.Timeout))
			m.signal(s, unix.SIGKILL)
		}
		if due(&s.Timers.Ready) {
			m.condemn(s, "was not ready in time")
		}
		if due(&s.Timers.Watchdog) {
			m.condemn(s, fmt.Sprintf("did not feed its watchdog for %v", s.def.Watchdog))
		}
		if due(&s.Timers.Check) {
			m.check(s)
		}
	}
	m.timed = slices.DeleteFunc(m.timed, func(s *service) bool {
		s.timed = s.Timers != timers{}
		return !s.timed
	})
}

// Resume gives a restored machine the time, ahead of the first Tick. No service
// is blamed for what it said while nobody listened.
func (m *Machine) Resume(now time.Duration) {
	m.now = now
	for _, s := range m.timed {
		if s.Timers.Watchdog != 0 {
			m.arm(s, &s.Timers.Watchdog, s.def.Watchdog)
		}
		if s.Timers.Ready != 0 {
			m.touch(s).Timers.Ready = max(s.Timers.Ready, now+brief)
		}
	}
}

// condemn ends a process that is of no use. That counts as a crash.
func (m *Machine) condemn(s *service, why string) {
	if s.State == Running {
		s.Condemned = why
		m.kill(s, why)
	}
}

// run begins the life of a process.
func (m *Machine) run(s *service) {
	m.arm(s, &s.Timers.Timeout, s.def.Timeout)
	m.become(s, Running, LevelInfo, s.Reason)
	if s.def.AnnouncesReady {
		m.arm(s, &s.Timers.Ready, s.def.ReadyTimeout)
	} else {
		m.ready(s)
	}
}

func (m *Machine) ready(s *service) {
	if s.Ready || s.State != Running {
		return
	}
	m.touch(s).Ready, s.Timers.Ready, m.orderChanged = true, 0, m.orderChanged || m.ordered
	m.arm(s, &s.Timers.Watchdog, s.def.Watchdog)
	if s.def.HealthCheck != nil {
		m.arm(s, &s.Timers.Check, s.def.HealthCheck.Interval)
	}
	if s.def.AnnouncesReady {
		m.Notice(LevelInfo, rc.Position{}, fmt.Sprintf("service %s is ready", s.def.Name))
		m.publishReady(s)
	}
}

func (m *Machine) publishReady(s *service) {
	value := map[bool]string{false: "0", true: "1"}[s.Ready]
	if s.PublishedReady != value && (s.def.AnnouncesReady || s.PublishedReady != "") {
		s.PublishedReady = value
		m.issue(Effect{Set: &Set{"init.svc_ready." + string(s.def.Name), value}})
	}
}

// maxStatusText keeps the saved state small.
const maxStatusText = 256

// Notified takes a message of the sd_notify protocol, for the service whose main process is pid.
func (m *Machine) Notified(pid proc.PID, message string) {
	s := m.byPID[pid]
	if s == nil {
		return
	}
	for line := range strings.SplitSeq(message, "\n") {
		switch key, value, _ := strings.Cut(line, "="); {
		case line == "READY=1":
			m.ready(s)
		case key == "STATUS":
			m.touch(s).StatusText = strings.ToValidUTF8(value[:min(len(value), maxStatusText)], "\uFFFD")
		case line == "WATCHDOG=1" && s.Timers.Watchdog != 0:
			m.arm(s, &s.Timers.Watchdog, s.def.Watchdog)
		case line == "WATCHDOG=trigger":
			m.condemn(m.touch(s), "triggered its watchdog")
		case key == "EXTEND_TIMEOUT_USEC" && s.Timers.Ready != 0:
			if micros, err := strconv.ParseUint(value, 10, 48); err == nil {
				m.touch(s).Timers.Ready = max(s.Timers.Ready, m.now+time.Duration(micros)*time.Microsecond)
			}
		}
	}
}

// Watch says what the driver has to listen to for a service.
type Watch struct {
	Service rc.ServiceName
	// Listening asks for [Machine.Demand] once one of its sockets can be read.
	Listening bool
	// PID, if set, asks for [Machine.Notified]. User is the service's.
	PID  proc.PID
	User ids.UID
}

// TakeWatches returns the watches that may have changed since the last call. Each replaces the one before.
func (m *Machine) TakeWatches() []Watch {
	var watches []Watch
	for _, name := range slices.Sorted(maps.Keys(m.rewatch)) {
		w := Watch{Service: name}
		if s := m.byName[name]; s != nil {
			w.Listening, w.PID, w.User = s.State == Listening, s.Process.PID, s.def.Identity.User
		}
		watches = append(watches, w)
	}
	clear(m.rewatch)
	return watches
}

// The space keeps it apart from the names of services.
func checkName(s *service) rc.ServiceName { return "check " + s.def.Name }

// check runs a service's health check, with no more rights than the service has.
func (m *Machine) check(s *service) {
	check := s.def.HealthCheck
	if check == nil || m.Phase == ShuttingDown {
		return
	}
	if m.byName[checkName(s)] != nil || m.congested() {
		m.arm(s, &s.Timers.Check, check.Interval) // That of an earlier process has yet to die.
		return
	}
	def := s.def
	checker := m.addTransient(&rc.Service{
		Name: checkName(s), Position: def.Position, Command: check.Command, Identity: def.Identity, Oneshot: true,
		Env: append(slices.Clone(def.Env), rc.Variable{Name: "MAINPID", Value: strconv.Itoa(int(s.Process.PID))}),
		Setup: rc.Setup{
			Capabilities: def.Capabilities, NoNewPrivileges: def.NoNewPrivileges, Label: def.Label,
			Namespaces: rc.Namespaces{Net: def.Namespaces.Net}, WorkingDir: def.WorkingDir,
		},
		Supervision: rc.Supervision{Timeout: check.Timeout},
	})
	checker.Checks = s.Process.PID
	m.apply(rc.Start, checker, "its health_check")
}

// checked takes the outcome of a health check that has ended.
func (m *Machine) checked(checker *service) {
	s := m.byPID[checker.Checks]
	if s == nil || checkName(s) != checker.def.Name || s.State != Running || s.def.HealthCheck == nil || m.Phase == ShuttingDown {
		return
	}
	check := s.def.HealthCheck
	m.arm(m.touch(s), &s.Timers.Check, check.Interval)
	if checker.LastExit != nil && checker.LastExit.Clean() {
		s.FailedChecks = 0
		return
	}
	s.FailedChecks++
	m.Notice(LevelWarning, s.def.Position, fmt.Sprintf("service %s: its health check %s (%d of %d)", s.def.Name, checker.Reason, s.FailedChecks, check.Failures))
	if s.FailedChecks >= check.Failures {
		m.condemn(s, "failed its health check")
	}
}

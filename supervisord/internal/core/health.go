package core

import (
	"fmt"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/rc"
)

// condemn ends a process that is of no use. That counts as a crash.
func (m *Machine) condemn(s *service, why string) {
	if s.State == Running {
		s.Condemned = why
		m.kill(s, why)
	}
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
	m.apply(rc.Start, checker, agent{text: "its health_check"})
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

// Replaceable returns the main processes of the services that have replace_if_hung.
func (m *Machine) Replaceable() (all []Process) {
	for _, s := range m.inOrder(m.replaceable) {
		if s.State == Running {
			all = append(all, s.Process)
		}
	}
	return all
}

// Hung reports that one of those hangs.
func (m *Machine) Hung(p Process, offence string) {
	if s := m.byPID[p.PID]; s != nil && s.Process == p && s.State == Running {
		m.condemn(m.touch(s), offence)
		m.signal(s, unix.SIGKILL) // It would not act on a stop_signal.
	}
}

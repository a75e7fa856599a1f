package core

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/initkit/initkit/internal/rc"
)

// ServiceInfo is a service's definition and state.
type ServiceInfo struct {
	Definition *rc.Service
	ServiceStatus
	// Problem says why it is not healthy, if it is not.
	Problem string
}

// problem counts a failure until the service has run for a while, so one that keeps crashing never looks healthy.
func (m *Machine) problem(s *service) string {
	switch {
	case s.State == Waiting:
		return cmp.Or(s.Reason, "it is waiting")
	case s.State == Running && !s.Ready && s.def.AnnouncesReady:
		return "it has not said that it is ready"
	case s.FailedChecks > 0:
		return "its last health check failed"
	case s.Failure == "":
		return ""
	case s.State == Stopped || s.State == Restarting:
		return s.Failure
	case m.now-s.StartedAt < steadyRun:
		return fmt.Sprintf("%s, %v ago", s.Failure, (m.now - s.FailedAt).Truncate(time.Second))
	}
	return ""
}

func (m *Machine) info(s *service) ServiceInfo {
	info := ServiceInfo{s.def, s.ServiceStatus, m.problem(s)}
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
		all[i] = m.info(s)
	}
	return all
}

// Service returns one service.
func (m *Machine) Service(name rc.ServiceName) (ServiceInfo, *Refusal) {
	s, refusal := m.find(name)
	if refusal != nil {
		return ServiceInfo{}, refusal
	}
	return m.info(s), nil
}

// Defined is [Machine.Service] for a name that may well be no service's.
func (m *Machine) Defined(name rc.ServiceName) (ServiceInfo, bool) {
	if s := m.defined(name); s != nil {
		return m.info(s), true
	}
	return ServiceInfo{}, false
}

package core

import (
	"fmt"
	"strings"

	"github.com/initkit/initkit/internal/rc"
)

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

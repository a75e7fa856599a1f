package core

import (
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/rc"
)

// stopAtShutdown returns the signal that a service gets, and the time that it has.
func (m *Machine) stopAtShutdown(s *service) rc.StopSignal {
	stop := rc.StopSignal{Signal: unix.SIGTERM, Timeout: m.Shutdown.Budget / 2}
	if own := s.def.Stop; own != nil && m.Shutdown.Hasty {
		stop.Signal = own.Signal
	} else if own != nil {
		stop = *own
	}
	return stop
}

func (m *Machine) grace() time.Duration {
	longest := m.Shutdown.Budget / 2
	spans := map[*service]time.Duration{}
	var span func(s *service) time.Duration
	span = func(s *service) time.Duration {
		if _, seen := spans[s]; !seen && s != nil {
			spans[s] = 0 // It ends a cycle.
			var after time.Duration
			for _, name := range s.def.Needs() {
				after = max(after, span(m.defined(name))+brief)
			}
			spans[s] = m.stopAtShutdown(s).Timeout + after
		}
		return spans[s]
	}
	for _, s := range m.services {
		if !m.Shutdown.Hasty {
			longest = max(longest, min(span(s), rc.MaxShutdownGrace))
		}
	}
	return longest
}

package core

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
)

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
	m.touch(s).Ready = true
	s.Timers.Ready = 0
	m.noteChange(s.def.Name)
	m.arm(s, &s.Timers.Watchdog, s.def.Watchdog)
	if s.def.HealthCheck != nil {
		m.arm(s, &s.Timers.Check, s.def.HealthCheck.Interval)
	}
	if s.def.AnnouncesReady {
		m.record(LevelInfo, Record{Kind: NoticeRecord, Text: fmt.Sprintf("service %s is ready", s.def.Name), Service: s.def.Name})
		m.publishReady(s)
	}
	m.noteProgress(s)
}

func (m *Machine) publishReady(s *service) {
	value := map[bool]string{false: "0", true: "1"}[s.Ready]
	if s.PublishedReady != value && (s.def.AnnouncesReady || s.PublishedReady != "") {
		s.PublishedReady = value
		m.setStatus(s, "init.svc_ready."+string(s.def.Name), value)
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

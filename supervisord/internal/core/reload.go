package core

import (
	"fmt"

	"github.com/initkit/initkit/internal/rc"
)

// ServiceChange is what a new configuration did to a service.
type ServiceChange struct {
	// Old is nil for one that was added, and New for one that was removed.
	Old, New    *rc.Service
	Differences []string
	// Verb is what is done to its process, if anything.
	Verb rc.Verb
	// joins marks one that its class_start could not have started, and now might.
	joins bool
}

// Reload puts another configuration in force. Commands that are queued already still run.
func (m *Machine) Reload(config *rc.Config, env rc.Environment, by string) ([]ServiceChange, *Refusal) {
	if refusal := m.refuseInShutdown(); refusal != nil {
		return nil, refusal
	}
	asker := m.outsider(by)
	changes := m.reconfigure(config, env, asker)
	for i, change := range changes {
		if change.joins && m.classStarted(change.New) {
			changes[i].Verb = m.joinClass(m.byName[change.New.Name], asker)
		}
	}
	m.Notice(LevelInfo, rc.Position{}, fmt.Sprintf("the rc files were read again for %s; services changed: %d", by, len(changes)))
	return changes, nil
}

// Extend puts a configuration with more files in force. As at boot, the new services wait for a class_start.
func (m *Machine) Extend(config *rc.Config, env rc.Environment, by string) *Refusal {
	refusal := m.refuseInShutdown()
	if refusal == nil {
		m.reconfigure(config, env, m.outsider(by))
	}
	return refusal
}

func (m *Machine) reconfigure(config *rc.Config, env rc.Environment, by agent) (changes []ServiceChange) {
	m.report(config.MistakesNotIn(m.config))
	m.configure(config, env)
	defined := map[rc.ServiceName]bool{}
	for _, def := range config.Services {
		defined[def.Name] = true
	}
	for _, s := range m.services {
		if !defined[s.def.Name] {
			changes = append(changes, m.remove(s, by))
		}
	}
	m.services = nil
	var outdated []*service
	for _, def := range config.Services {
		s := m.byName[def.Name]
		if s == nil {
			m.addService(def)
			changes = append(changes, ServiceChange{New: def, joins: true})
			continue
		}
		m.services = append(m.services, s)
		if change := m.redefine(s, def, by); change != nil {
			changes = append(changes, *change)
			outdated = append(outdated, s)
		}
	}
	// Only now, since a launch may look at other services.
	for _, s := range outdated {
		if s.State != Stopped && !s.alive() {
			s.credit(StartedBy, by)
			m.bringUp(s, "started by "+by.text)
		}
	}
	return changes
}

// remove stops a service, which is forgotten once its process has ended.
func (m *Machine) remove(s *service, by agent) ServiceChange {
	change := ServiceChange{Old: s.def}
	if m.touch(s).State != Stopped {
		change.Verb = rc.Stop
		m.retire(s, &rc.Service{Name: s.def.Name})
		m.halt(s, goalStop, by)
	}
	if s.Transient = s.def; !s.alive() {
		delete(m.byName, s.def.Name)
	}
	return change
}

// retire removes a service's sockets, but for those that it goes on keeping. That
// has to come before the reload's launches, since another service may now have them.
func (m *Machine) retire(s *service, next *rc.Service) {
	cleanup := &Cleanup{Changed: socketsOf(next)}
	if s.alive() && !s.Outdated {
		cleanup.Sockets, s.Outdated = s.def.Sockets, true
	}
	m.issue(Effect{Cleanup: cleanup})
}

// redefine returns nil if the definition has at most moved.
func (m *Machine) redefine(s *service, def *rc.Service, by agent) *ServiceChange {
	old, change := s.def, &ServiceChange{Old: s.def, New: def, Differences: s.def.Differences(def)}
	if s.Transient != nil { // It is back before its process has ended.
		m.touch(s).Transient, change.Old, change.Differences = nil, nil, nil
	} else if change.Differences == nil {
		s.def = def
		return nil
	}
	if m.touch(s).State != Stopped && s.Goal != goalStop {
		change.Verb, s.Hurry = rc.Restart, s.alive()
	}
	if s.State != Stopped {
		m.retire(s, def)
	}
	// It is stopped as its own definition says.
	if s.alive() && s.Goal != goalStop {
		m.halt(s, goalRestart, by)
	}
	if def.Oneshot != old.Oneshot {
		s.Oneshot = def.Oneshot
	}
	// A finished oneshot and a service that was stopped stay so, unless the file says something new about that.
	if change.Verb == "" && (def.Disabled != old.Disabled || s.Unusable || change.Old == nil) {
		s.Disabled, s.Enabled, change.joins = def.Disabled, false, true
	}
	change.joins = change.joins || change.Verb == "" && !m.classStarted(old)
	s.def, s.Crashes = def, 0
	return change
}

// joinClass does for a service what its class_start would have done.
func (m *Machine) joinClass(s *service, by agent) rc.Verb {
	if s.Disabled {
		m.touch(s).PassedOver = s.PassedOver || s.Published == ""
		return ""
	}
	s.Hurry = s.alive() // It was removed, and is back before its process has ended.
	m.apply(rc.Restart, s, by)
	return rc.Start
}

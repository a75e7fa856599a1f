package core

import (
	"cmp"
	"slices"

	"github.com/initkit/initkit/internal/rc"
)

// index finds what an event concerns in a configuration, so that no event costs a search of all of it.
type index struct {
	byEvent map[rc.Event][]*rc.Action
	// byProperty holds the actions with no event, by each property that they name. byCondition has them by its value too.
	byProperty  map[string][]*rc.Action
	byCondition map[rc.Condition][]*rc.Action
	actionRank  map[*rc.Action]int

	// rank is each service's place among the definitions.
	rank      map[rc.ServiceName]int
	members   map[rc.Class][]rc.ServiceName
	providers map[rc.Interface]rc.ServiceName
	// dependents holds those that wait for each service.
	dependents map[rc.ServiceName][]rc.ServiceName
	cycles     map[rc.ServiceName]error
	// replaceable holds those that are replaced if they hang.
	replaceable []rc.ServiceName
}

func newIndex(config *rc.Config) index {
	x := index{
		byEvent: map[rc.Event][]*rc.Action{}, byProperty: map[string][]*rc.Action{},
		byCondition: map[rc.Condition][]*rc.Action{}, actionRank: map[*rc.Action]int{},
		rank: map[rc.ServiceName]int{}, members: map[rc.Class][]rc.ServiceName{},
		providers: map[rc.Interface]rc.ServiceName{}, dependents: map[rc.ServiceName][]rc.ServiceName{},
	}
	for i, action := range config.Actions {
		x.addAction(action, i)
	}
	for i, s := range config.Services {
		x.addService(s, i)
	}
	if len(x.dependents) > 0 {
		x.cycles = config.Cycles()
	}
	return x
}

func (x *index) addAction(action *rc.Action, rank int) {
	if event := action.Trigger.Event; event != "" {
		x.byEvent[event] = append(x.byEvent[event], action)
		return
	}
	x.actionRank[action] = rank
	for _, c := range action.Trigger.Conditions {
		x.byProperty[c.Name] = append(x.byProperty[c.Name], action)
		x.byCondition[c] = append(x.byCondition[c], action)
	}
}

func (x *index) addService(s *rc.Service, rank int) {
	x.rank[s.Name] = rank
	for i, class := range s.Classes {
		if !slices.Contains(s.Classes[:i], class) {
			x.members[class] = append(x.members[class], s.Name)
		}
	}
	for _, name := range s.Interfaces {
		x.providers[name] = s.Name // With "override", the newest definition is the one that is found.
	}
	for _, name := range s.Needs() {
		x.dependents[name] = append(x.dependents[name], s.Name)
	}
	if s.ReplaceIfHung {
		x.replaceable = append(x.replaceable, s.Name)
	}
}

// firedBy returns the actions that a set of a property may run, in the order of their files.
func (x *index) firedBy(name, value string) []*rc.Action {
	actions := slices.Concat(x.byCondition[rc.Condition{Name: name, Value: value}], x.byCondition[rc.Condition{Name: name, Value: "*"}])
	slices.SortFunc(actions, func(a, b *rc.Action) int { return cmp.Compare(x.actionRank[a], x.actionRank[b]) })
	return slices.Compact(actions) // The value may itself be *.
}

// inOrder returns the defined services among these names, each once, in the order of their definitions.
func (m *Machine) inOrder(names []rc.ServiceName) (services []*service) {
	for _, name := range names {
		if s := m.defined(name); s != nil {
			services = append(services, s)
		}
	}
	slices.SortFunc(services, func(a, b *service) int { return cmp.Compare(m.rank[a.def.Name], m.rank[b.def.Name]) })
	return slices.Compact(services)
}

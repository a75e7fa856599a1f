package core

const (
	// maxChain is how many steps of a chain are kept beside its origin. Only a loop has more.
	maxChain = 48
	// spareCauses is the least number of causes that are added between two collections.
	spareCauses = 256
)

// forgetCauses drops the causes that nothing leads to. It waits until so many are
// new that its cost for each does not grow with the size of the machine.
func (m *Machine) forgetCauses() {
	if len(m.causes.items) < max(m.forgetAt, spareCauses) {
		return
	}
	level, looked := m.causesInUse()
	kept := make(map[causeID]bool, len(level))
	var origins []causeID
	// Breadth first, so that each is reached by its shortest way.
	for range maxChain {
		var parents []causeID
		for _, id := range level {
			if n := m.causes.items[id]; n != nil && !kept[id] {
				kept[id], parents, origins = true, append(parents, n.Parent), append(origins, n.Origin)
			}
		}
		level = parents
	}
	for _, id := range origins {
		kept[id] = true
	}
	for id := range m.causes.items {
		if !kept[id] {
			m.causes.remove(id)
		}
	}
	m.forgetAt = 2*len(m.causes.items) + looked/4 + spareCauses
}

// causesInUse returns the causes that the state names, and the number of places that might.
func (m *Machine) causesInUse() (used []causeID, looked int) {
	use := func(ids ...causeID) {
		looked++
		for _, id := range ids {
			if id > theBoot && (len(used) == 0 || used[len(used)-1] != id) {
				used = append(used, id)
			}
		}
	}
	use(m.Shutdown.Cause)
	for id, lane := range m.Lanes {
		if use(lane.Cause); lane.Current != nil {
			use(lane.Current.Cause)
		}
		for _, s := range m.steps[id].items {
			use(s.Cause)
		}
	}
	for _, e := range m.queue.items {
		use(e.Cause)
	}
	for _, s := range m.byName {
		use(s.Why, s.Self)
	}
	for _, e := range m.pending {
		use(e.Cause)
	}
	for _, e := range m.echoes.items {
		use(e.Cause)
	}
	for _, id := range m.setters.items {
		use(id)
	}
	for _, d := range m.departed {
		use(d.cause)
	}
	return used, looked
}

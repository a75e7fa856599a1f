package rc

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Needs returns the services that this one waits for.
func (s *Service) Needs() []ServiceName { return slices.Concat(s.Requires, s.After) }

// Cycle returns an error that names a chain by which a service waits for itself, if there is one.
func (c *Config) Cycle(start ServiceName) error {
	seen := map[ServiceName]bool{}
	var chain []string
	var leadsBack func(from ServiceName) bool
	leadsBack = func(from ServiceName) bool {
		if seen[from] || c.byName[from] == nil {
			return from == start && seen[from]
		}
		seen[from], chain = true, append(chain, string(from))
		if slices.ContainsFunc(c.byName[from].Needs(), leadsBack) {
			return true
		}
		chain = chain[:len(chain)-1]
		return false
	}
	if !leadsBack(start) {
		return nil
	}
	return fmt.Errorf("it waits for itself, in the cycle %s -> %s", strings.Join(chain, " -> "), start)
}

// CheckOrder reports the services that wait in vain. It is for when all files are in.
func (c *Config) CheckOrder() {
	// To spell out a longer cycle for each of its members would take quadratic time.
	const longestSpelled = 64
	names := slices.Sorted(maps.Keys(c.byName))
	loopSize := map[ServiceName]int{}
	for _, loop := range Loops(names, func(name ServiceName) []ServiceName { return cmp.Or(c.byName[name], &Service{}).Needs() }) {
		for _, name := range loop {
			loopSize[name] = len(loop)
		}
	}
	var hints Hints[ServiceName]
	for _, s := range c.Services {
		if size := loopSize[s.Name]; size > longestSpelled {
			c.report(s.Position, Error, CodeOrder, "service %s will not start: it waits for itself, in a cycle of %d services", s.Name, size)
		} else if size > 0 {
			c.report(s.Position, Error, CodeOrder, "service %s will not start: %v", s.Name, c.Cycle(s.Name))
		}
		for i, name := range s.Needs() {
			if c.byName[name] == nil {
				c.reportUnknown(s, name, i < len(s.Requires), hints.For(name, names, s.Name))
			}
		}
	}
}

// reportUnknown passes over an "after" that looks like no typo, since that may name a service that only some devices have.
func (c *Config) reportUnknown(s *Service, name ServiceName, required bool, hint string) {
	switch {
	case required:
		c.report(s.Position, Error, CodeOrder, "service %s requires %s, which no file defines%s", s.Name, name, hint)
	case hint != "":
		c.report(s.Position, Warning, CodeOrder, "service %s is after %s, which no file defines%s", s.Name, name, hint)
	default:
		return
	}
	c.missing(string(name))
}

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

// Cycles returns an error for each service that waits for itself.
func (c *Config) Cycles() map[ServiceName]error {
	// To spell out a longer cycle for each of its members would take quadratic time.
	const longestSpelled = 64
	cycles := map[ServiceName]error{}
	needs := func(name ServiceName) []ServiceName { return cmp.Or(c.byName[name], &Service{}).Needs() }
	for _, loop := range Loops(slices.Sorted(maps.Keys(c.byName)), needs) {
		for _, name := range loop {
			if len(loop) > longestSpelled {
				cycles[name] = fmt.Errorf("it waits for itself, in a cycle of %d services", len(loop))
			} else {
				cycles[name] = c.spellCycle(name, loop)
			}
		}
	}
	return cycles
}

// spellCycle names a chain within a loop by which a service waits for itself.
func (c *Config) spellCycle(start ServiceName, loop []ServiceName) error {
	seen := map[ServiceName]bool{}
	var chain []string
	var leadsBack func(from ServiceName) bool
	leadsBack = func(from ServiceName) bool {
		if seen[from] || !slices.Contains(loop, from) {
			return from == start && seen[from]
		}
		seen[from], chain = true, append(chain, string(from))
		if slices.ContainsFunc(c.byName[from].Needs(), leadsBack) {
			return true
		}
		chain = chain[:len(chain)-1]
		return false
	}
	leadsBack(start)
	return fmt.Errorf("it waits for itself, in the cycle %s -> %s", strings.Join(chain, " -> "), start)
}

// CheckOrder reports the services that wait in vain. It is for when all files are in.
func (c *Config) CheckOrder() {
	names, cycles := slices.Sorted(maps.Keys(c.byName)), c.Cycles()
	var hints Hints[ServiceName]
	for _, s := range c.Services {
		if err := cycles[s.Name]; err != nil {
			c.report(s.Position, Error, CodeOrder, "service %s will not start: %v", s.Name, err)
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

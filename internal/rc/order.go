package rc

import (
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

// checkOrder runs once all files are in.
func (c *Config) checkOrder() {
	for _, s := range c.Services {
		if err := c.Cycle(s.Name); err != nil {
			c.report(s.Position, Error, CodeOrder, "service %s will not start: %v", s.Name, err)
		}
		for _, name := range s.Needs() {
			if c.byName[name] == nil {
				c.reportUnknown(s, name)
			}
		}
	}
}

// reportUnknown passes over an "after" that looks like no typo, since that may name a service that only some devices have.
func (c *Config) reportUnknown(s *Service, name ServiceName) {
	hint := ""
	others := slices.DeleteFunc(slices.Sorted(maps.Keys(c.byName)), func(other ServiceName) bool { return other == s.Name })
	if guess, ok := Closest(name, others); ok {
		hint = fmt.Sprintf("; did you mean %q?", guess)
	}
	if slices.Contains(s.Requires, name) {
		c.report(s.Position, Error, CodeOrder, "service %s requires %s, which no file defines%s", s.Name, name, hint)
	} else if hint != "" {
		c.report(s.Position, Warning, CodeOrder, "service %s is after %s, which no file defines%s", s.Name, name, hint)
	}
}

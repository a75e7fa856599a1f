package rc

import (
	"fmt"
	"slices"
)

// Source is the text of a file as it was loaded.
type Source struct{ Path, Text string }

// Config is the files of one boot, merged.
type Config struct {
	// Sources are in the order of loading. Adding them to an empty Config in
	// that order gives the same actions and services.
	Sources     []Source
	Actions     []*Action
	Services    []*Service
	Diagnostics []Diagnostic

	byName map[ServiceName]*Service
	// claimed spares a search of all services for each interface that is new.
	claimed map[Interface]bool
	// full is set once a service has been refused for their number.
	full bool
}

// Add parses a file and merges it in. It returns the imports, which it does not follow.
func (c *Config) Add(source Source, env Environment) []Import {
	file := Parse(source.Path, source.Text, env)
	c.Sources = append(c.Sources, source)
	c.Merge(file)
	return file.Imports
}

// Merge takes in the sections and the diagnostics of a parsed file.
func (c *Config) Merge(file File) {
	c.Actions = append(c.Actions, file.Actions...)
	c.Diagnostics = append(c.Diagnostics, file.Diagnostics...)
	if c.byName == nil {
		c.byName, c.claimed = map[ServiceName]*Service{}, map[Interface]bool{}
	}
	for _, s := range file.Services {
		if len(c.Services) >= MaxServices && c.byName[s.Name] == nil {
			if !c.full {
				c.report(s.Position, Error, CodeLimit, "there are more services than the limit of %d; %s and those after it are left out", MaxServices, s.Name)
			}
			c.full = true
			continue
		}
		if first := c.byName[s.Name]; first != nil {
			if !s.Override {
				c.report(s.Position, Error, CodeDuplicate,
					`service %s is already defined at %s; this one is left out, unless it gets "override"`, s.Name, first.Position)
				continue
			}
			i := slices.Index(c.Services, first)
			c.Services = slices.Delete(c.Services, i, i+1)
		}
		c.claimInterfaces(s)
		c.byName[s.Name] = s
		c.Services = append(c.Services, s)
	}
}

// Classic reports whether the files expect init itself to fire the boot events,
// as it did before Android had late-init.
func (c *Config) Classic() bool {
	return !slices.ContainsFunc(c.Actions, func(a *Action) bool { return a.Trigger.Event == "late-init" })
}

func (c *Config) report(at Position, severity Severity, code Code, format string, args ...any) {
	c.Diagnostics = append(c.Diagnostics, Diagnostic{Position: at, Severity: severity, Code: code, Message: fmt.Sprintf(format, args...)})
}

// missing says of the last diagnostic what is absent.
func (c *Config) missing(name string) { c.Diagnostics[len(c.Diagnostics)-1].Missing = name }

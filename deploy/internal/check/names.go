package check

import (
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/fnmatch"
	"github.com/initkit/initkit/internal/rc"
)

// The events that need no "trigger".
const (
	builtInEvents = "early-init init late-init charger shutdown"
	classicEvents = "early-fs fs post-fs post-fs-data early-boot boot"
	// usualEvents are what a first rc file that is not here will trigger.
	usualEvents = classicEvents + " late-fs late-boot zygote-start nonencrypted"
)

// nameSet is a set of names, and of patterns for those that are made from properties.
type nameSet struct {
	set            map[string]bool
	list, patterns []string
	// compared bounds the work of has so far, in pairs of characters.
	compared int
}

func (n *nameSet) add(names ...string) {
	if n.set == nil {
		n.set = map[string]bool{}
	}
	for _, name := range names {
		switch {
		case n.set[name]:
		case strings.Contains(name, "*"):
			n.patterns = append(n.patterns, name)
		default:
			n.list = append(n.list, name)
		}
		n.set[name] = true
	}
}

// has takes any name as matched once the patterns have cost too much.
func (n *nameSet) has(name string) bool {
	const budget = 1 << 26
	return n.set[name] || slices.ContainsFunc(n.patterns, func(p string) bool {
		// Each factor is cut, so that the product fits 32 bits.
		n.compared = min(n.compared+min(len(p), 1<<14)*min(len(name), 1<<14), budget)
		return n.compared == budget || fnmatch.Text(p, name)
	})
}

// world is what a set of files defines and uses.
type world struct {
	services, interfaces, classes nameSet
	fired, awaited                nameSet
	startedClasses, started       nameSet
}

func (c *checker) worldOf(least standing) *world {
	w := &world{}
	w.fired.add(strings.Fields(builtInEvents)...)
	for _, f := range c.files {
		if f.standing >= least {
			w.take(f, c.pattern)
		}
	}
	if c.tree == nil || !c.tree.boots {
		w.fired.add(strings.Fields(usualEvents)...)
	} else if c.tree.classic {
		w.fired.add(strings.Fields(classicEvents)...)
	}
	return w
}

func (w *world) take(f *file, pattern func(string) string) {
	for _, s := range f.services {
		w.services.add(string(s.Name))
		for _, name := range s.Interfaces {
			w.interfaces.add(string(name))
		}
		for _, class := range s.Classes {
			w.classes.add(string(class))
		}
		for _, name := range s.Requires {
			w.started.add(string(name))
		}
	}
	for _, action := range f.actions {
		w.awaited.add(string(action.Trigger.Event))
	}
	for _, s := range f.steps {
		last := pattern(s.Words[len(s.Words)-1])
		switch op := s.op.(type) {
		case rc.Fire:
			w.fired.add(last)
		case rc.MountAll:
			w.fired.add("nonencrypted")
		case rc.ClassOp:
			if op.Verb == rc.Start || op.Verb == rc.Restart {
				w.startedClasses.add(last)
			}
		case rc.ServiceOp, rc.ExecStart:
			w.started.add(last)
		}
	}
}

// checkNames reports the names in a file that nothing answers to. Most of what
// a lone file names is defined elsewhere, so there it reports only likely typos.
func (c *checker) checkNames(f *file, w *world) {
	absent := func(name string, known *nameSet, always bool) (hint string, report bool) {
		if known.has(name) {
			return "", false
		}
		hint = c.hints.For(name, known.list)
		return hint, hint != "" || always && c.tree != nil
	}
	service := func(s step, what, name string, known *nameSet, stops bool) {
		if !s.literal(name) {
			return
		}
		if hint, ok := absent(name, known, true); ok {
			d := mistake(s.Position, codeUnknownService, "no file here defines the %s %q%s", what, name, hint)
			d.Missing = name
			c.reportIf(!stops, d) // To stop what is not there does no harm.
		}
	}
	for _, s := range f.steps {
		switch op := s.op.(type) {
		case rc.ServiceOp:
			service(s, "service", string(op.Name), &w.services, op.Verb == rc.Stop || op.OnlyIfRunning)
		case rc.ExecStart:
			service(s, "service", string(op.Name), &w.services, false)
		case rc.InterfaceOp:
			service(s, "interface", string(op.Interface), &w.interfaces, op.Verb == rc.Stop)
		case rc.ClassOp:
			if hint, ok := absent(string(op.Class), &w.classes, false); ok && s.literal(string(op.Class)) {
				c.warn(s.Position, codeUnknownClass, "no service here is in the class %q%s", op.Class, hint)
			}
		case rc.Fire:
			if hint, ok := absent(string(op.Event), &w.awaited, false); ok && s.literal(string(op.Event)) && !slices.Contains(strings.Fields(usualEvents), string(op.Event)) {
				c.warn(s.Position, codeNeverFired, "no action here is for the event %q%s", op.Event, hint)
			}
		}
	}
	for _, action := range f.actions {
		if event := string(action.Trigger.Event); event != "" {
			if hint, ok := absent(event, &w.fired, true); ok {
				c.warn(action.Position, codeNeverFired, "nothing here triggers %q, so this action does not run%s", event, hint)
			}
		}
	}
	for _, s := range f.services {
		comesUp := s.Disabled || s.Chord != nil || s.Interfaces != nil || w.started.has(string(s.Name)) ||
			slices.ContainsFunc(s.Classes, func(class rc.Class) bool { return w.startedClasses.has(string(class)) })
		if !comesUp && c.surelyAbsent(s.Position) {
			c.warn(s.Position, codeNeverStarted, `nothing starts %s or its class %q; if that is meant, add "disabled"%s`,
				s.Name, s.Classes[0], c.hints.For(string(s.Classes[0]), w.startedClasses.list))
		}
	}
}

package check

import (
	"cmp"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/rc"
)

// step is a command that can run.
type step struct {
	rc.Command
	// op has a stand-in wherever the command has a property.
	op rc.Op
	// action is nil for an onrestart.
	action *rc.Action
}

// literal reports whether a value of the op is written so, and is no stand-in.
func (s step) literal(value string) bool { return slices.Contains(s.Words[1:], value) }

func (c *checker) parseInit(f *file) {
	parsed := rc.Parse(f.name, f.text, c.env)
	f.counts, f.services, f.actions = parsed.Counts, parsed.Services, parsed.Actions
	var alone rc.Config
	alone.Merge(parsed)
	if c.tree == nil {
		alone.CheckOrder()
	}
	for _, d := range alone.Diagnostics {
		c.report(d)
	}
	for _, action := range f.actions {
		for _, command := range action.Commands {
			c.addStep(f, command, action)
		}
	}
	for _, s := range f.services {
		c.expand(s.Position, s.Command, "0")
		c.checkService(s)
		for _, command := range s.OnRestart {
			c.addStep(f, command, nil)
		}
	}
	c.checkForAndroid(f)
}

// addStep tries a command with two values for its properties. A mistake that does not depend on them comes out the same.
func (c *checker) addStep(f *file, command rc.Command, action *rc.Action) {
	words := c.expand(command.Position, command.Words, "0")
	if words == nil {
		return
	}
	op, err := rc.ParseCommand(words, c.env.IDs)
	if err != nil {
		_, again := rc.ParseCommand(c.expand(command.Position, command.Words, "1"), c.env.IDs)
		if again == nil || again.Error() != err.Error() {
			return
		}
		d := rc.Diagnose(command.Position, rc.CodeValue, err)
		d.Message = words[0] + ": " + d.Message
		c.report(d)
		return
	}
	s := step{command, op, action}
	f.steps = append(f.steps, s)
	switch op := op.(type) {
	case rc.SetProp:
		if s.literal(op.Name) {
			f.settings = append(f.settings, setting{command.Position, op.Name, op.Value, s.literal(op.Value), false, &s})
		}
	case rc.Mount:
		for _, word := range op.Ignored {
			c.warn(command.Position, codeUnknownFlag, "mount: %q is not a flag, and is ignored; a file system's options go last, with commas between", word)
		}
		c.checkMountSource(command.Position, op.Source, op.Type)
		c.checkMountOptions(command.Position, op.Options)
	case rc.Exec:
		c.checkShellWords(command.Position, op.Command)
	}
}

// expand gives every property one value. It returns nil for words that no values could expand.
func (c *checker) expand(at rc.Position, words []string, value string) (expanded []string) {
	for _, word := range words {
		out, err := expand.Word(word, func(name string) string {
			if !strings.Contains(word, "${"+name) {
				c.removed(at, "Android had removed the form $NAME by release 11; write ${%s} for the property, or $$ for a plain $", name)
			}
			return value
		})
		if err != nil {
			c.report(rc.Diagnose(at, rc.CodeSyntax, err))
			return nil
		}
		expanded = append(expanded, out)
	}
	return expanded
}

// pattern puts a * for each property whose value the files do not settle.
func (c *checker) pattern(word string) string {
	out, _ := expand.Word(word, func(name string) string { return cmp.Or(c.env.Property(name), "*") }) // The parser has reported it.
	return out
}

// Package simulation holds what goes into a dry run of a boot, and what comes
// out. supervisord runs it, over properties that propd supplies.
package simulation

import (
	"fmt"
	"time"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/rc"
)

// Plan is a device, and what is to happen to it after its boot.
type Plan struct {
	Root devicefs.Root
	// Properties loads those of the boot. It tells report of what it skips, then or later.
	Properties func(report func(error)) Properties
	Steps      []Step

	// HasProgram reports whether the device has a program. One that it lacks starts all the same, unless RequirePrograms is set.
	HasProgram      func(path string) bool
	RequirePrograms bool
	// SkipWaits sets each property that the queue would wait for without end.
	SkipWaits bool
	// Announcements holds what a daemon sets once it runs, by the path of its program.
	Announcements map[string]Set
}

// Properties is a device's properties, under propd's rules.
type Properties interface {
	Get(name string) string
	All() map[string]string
	Set(name, value, by string) error
	// Load loads the persistent store, or else the .prop files.
	Load(persistent bool) error
	// TakeChanges hands over the changes since its last call, oldest first.
	TakeChanges(take func(name, value, by string))
}

// Step is a what-if: a [Set], [Kill], [Trigger] or [Wait].
type Step interface{ fmt.Stringer }

// The steps.
type (
	// Set sets a property, as root.
	Set struct{ Name, Value string }
	// Kill ends a service's process with SIGKILL.
	Kill struct{ Service rc.ServiceName }
	// Trigger fires an event.
	Trigger struct{ Event rc.Event }
	// Wait lets time pass.
	Wait struct{ Span time.Duration }
)

func (s Set) String() string     { return "set " + s.Name + "=" + s.Value }
func (k Kill) String() string    { return "kill " + string(k.Service) }
func (t Trigger) String() string { return "trigger " + string(t.Event) }
func (w Wait) String() string    { return "wait " + w.Span.String() }

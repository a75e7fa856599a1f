// Package rc parses the init language of every Android release.
//
// No mistake is fatal: a bad line becomes a [Diagnostic] and is left out, and a
// bad header takes its section with it.
package rc

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/sockets"
)

// Position is a statement's first line. Line 0 stands for the whole file.
type Position struct {
	File string
	Line int
}

func (p Position) String() string {
	if p.Line == 0 {
		return p.File
	}
	return p.File + ":" + strconv.Itoa(p.Line)
}

// Environment is what the meaning of a file depends on.
type Environment struct {
	Property expand.Lookup
	IDs      ids.Database
}

// Keyword is the first word of a statement.
type Keyword string

// Command is a line of an action. Its arguments are expanded each time that it
// runs, so only their count is checked with the file; see [ParseCommand].
type Command struct {
	Position Position `json:",omitzero"`
	Words    []string `json:",omitempty"`
}

func (c Command) String() string {
	words := slices.Clone(c.Words)
	for i, word := range words {
		if word == "" || strings.ContainsAny(word, " \t\n") {
			words[i] = `"` + word + `"`
		}
	}
	return strings.Join(words, " ")
}

// Action is an "on" section.
type Action struct {
	Position Position
	Trigger  Trigger
	Commands []Command
}

// ServiceName names a service.
type ServiceName string

// Class names a set of services.
type Class string

// Service is a "service" section.
type Service struct {
	Position Position
	Name     ServiceName
	// Command is the program and its arguments, not yet expanded.
	Command []string
	Classes []Class
	// Interfaces are other names for it, and Chord is the keys that start it.
	Interfaces []Interface
	Chord      Chord

	Identity Identity
	Sockets  []sockets.Spec
	Env      []Variable

	Disabled         bool
	Oneshot          bool
	Override         bool
	ShutdownCritical bool
	Critical         *Critical
	RestartPeriod    time.Duration
	OnRestart        []Command

	Setup
	Supervision

	// Skipped holds the options that are not applicable.
	Skipped []SkippedOption
	// Fault is why the service must not start: to leave out a bad "user" line
	// would be to run it as root.
	Fault string
}

// Identity is who a process runs as.
type Identity struct {
	User   ids.UID   `json:",omitempty"`
	Group  ids.GID   `json:",omitempty"`
	Groups []ids.GID `json:",omitempty"`
}

// Variable is an entry of the environment.
type Variable struct{ Name, Value string }

// Critical says when a service's crashes reboot the device, and to where.
type Critical struct {
	Window time.Duration
	Target string
}

// SkippedOption is an option that does nothing, and where it is written.
type SkippedOption struct {
	Position Position
	Skip
}

// Import is an "import" line, with its path expanded.
type Import struct {
	Position Position
	Path     string
}

// Counts holds the number of each kind of section as written, valid or not.
type Counts struct{ Services, Actions, Imports int }

// File is one parsed file.
type File struct {
	Actions     []*Action
	Services    []*Service
	Imports     []Import
	Counts      Counts
	Diagnostics []Diagnostic
}

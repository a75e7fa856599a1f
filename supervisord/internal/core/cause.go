package core

import (
	"fmt"
	"path"
	"strings"
	"time"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/propstore"
	"github.com/initkit/initkit/internal/rc"
)

// Causes are kept apart from the history, which forgets. Each names its parent by
// number, and stays for as long as something of the present leads to it: a service,
// a property, or work that is queued. A command or a service gets a cause of its own
// only once it has brought something about, so a class_start of 1,000 services adds one.

// causeID numbers the causes of a boot. With 0, the cause is not known.
type causeID uint64

// theBoot is the one cause that is not stored.
const theBoot causeID = 1

// CauseKind says what a cause is, and so what its Text is.
type CauseKind string

// The kinds.
const (
	BootCause    CauseKind = "boot"
	CommandCause CauseKind = "command" // The command, expanded.
	ActionCause  CauseKind = "action"  // The event, or NAME=VALUE.
	ServiceCause CauseKind = "service" // A phrase about Service.
	ProcessCause CauseKind = "process" // None; see Process.
	FileCause    CauseKind = "file"    // None; see Position.
	// OtherCause is a phrase about such a thing as a call of the API, or a key chord.
	OtherCause CauseKind = "other"
)

// Link says what a cause did to its effect. The numbers are in the saved state.
type Link uint8

// The links.
const (
	StartedBy Link = iota
	StoppedBy
	RestartedBy
	PassedOverBy
	SetBy
	TriggeredBy
	LoadedBy
	In
	Of
	BecauseOf
)

func (l Link) String() string {
	words := []string{"started by", "stopped by", "restarted by", "passed over by", "set by", "triggered by", "loaded by", "in", "of", "because of"}
	return words[min(l, BecauseOf)]
}

// Caller is a process that has asked for something.
type Caller struct {
	PID  proc.PID
	UID  ids.UID `json:",omitempty"`
	Name string  `json:",omitempty"`
	// Group is its process group, which for a service's processes is the main one's pid.
	Group proc.PID `json:"-"`
}

func (c Caller) String() string {
	switch {
	case c.Name == "":
		return fmt.Sprintf("pid %d (uid %d)", c.PID, c.UID)
	case c.UID == ids.Root:
		return fmt.Sprintf("pid %d (%s)", c.PID, c.Name)
	}
	return fmt.Sprintf("pid %d (%s, uid %d)", c.PID, c.Name, c.UID)
}

// Cause is something that brought something else about.
type Cause struct {
	Kind     CauseKind
	Text     string         `json:",omitempty"`
	Position rc.Position    `json:",omitzero"`
	Time     time.Duration  `json:",omitempty"`
	Service  rc.ServiceName `json:",omitempty"`
	Process  *Caller        `json:",omitempty"`
	// HeldAt is set on an action whose property had its value already when property
	// triggers came alive: the first change that was yet to come.
	HeldAt Sequence `json:",omitempty"`
}

// String gives the cause as a noun.
func (c Cause) String() string {
	text := c.Text
	switch c.Kind {
	case BootCause:
		return "the boot"
	case ProcessCause:
		return c.Process.String()
	case FileCause:
		return describeFile(c.Position)
	case ActionCause:
		text = "the action for " + text
	case CommandCause, ServiceCause, OtherCause:
	}
	if c.Position.File != "" {
		text += " at " + c.Position.String()
	}
	return text
}

func describeFile(p rc.Position) string {
	switch p.File {
	case "/proc/cmdline":
		return "the kernel command line"
	case path.Join(propstore.Dir, propstore.File):
		return "the persistent store, " + p.File
	}
	return p.String()
}

// node is a cause with its place in a chain.
type node struct {
	Cause
	Link   Link    `json:",omitempty"`
	Parent causeID `json:",omitempty"`
	// Origin is the far end of its chain, or 0 if that is itself.
	Origin causeID `json:",omitempty"`
}

// agent is whoever asks for something: for a service's reason, and for its chain.
type agent struct {
	text  string
	cause causeID
}

// maxCauseText bounds the causes in bytes too.
const maxCauseText = 256

// Clip shortens a text that is too long for a line.
func Clip(text string) string {
	if len(text) <= maxCauseText {
		return text
	}
	return strings.ToValidUTF8(text[:maxCauseText], "") + "…"
}

func (m *Machine) addCause(c Cause, link Link, parent causeID) causeID {
	c.Text = Clip(c.Text)
	if c.Kind != ProcessCause && c.Kind != ServiceCause { // Those last, and are used again.
		c.Time = m.now
	}
	m.LastCause = max(m.LastCause, theBoot) + 1
	m.causes.set(m.LastCause, &node{c, link, parent, m.originOf(parent)})
	return m.LastCause
}

func (m *Machine) originOf(id causeID) causeID {
	if n := m.causes.items[id]; n != nil && n.Origin != 0 {
		return n.Origin
	}
	return id
}

// outsider is an agent of whom no more is known than the text.
func (m *Machine) outsider(text string) agent {
	return agent{text, m.addCause(Cause{Kind: OtherCause, Text: text}, BecauseOf, 0)}
}

// commandCause returns the cause for the command that is acting now.
func (m *Machine) commandCause() causeID {
	lane := &m.Lanes[m.onBehalf]
	e := lane.Current
	if e == nil {
		return 0
	}
	if e.Cause == 0 {
		link := In
		if e.Command.Position.File == "" { // It is one of supervisord's own steps.
			link = BecauseOf
		}
		e.Cause = m.addCause(Cause{Kind: CommandCause, Text: e.Command.String(), Position: e.Command.Position}, link, lane.Cause)
	}
	return e.Cause
}

// serviceCause returns a cause that leads on to whatever last started or stopped a service.
func (m *Machine) serviceCause(s *service, text string) causeID {
	return m.addCause(Cause{Kind: ServiceCause, Text: text, Service: s.def.Name}, s.Link, s.Why)
}

// serviceAgent is a service that acts on something else.
func (m *Machine) serviceAgent(s *service, text string) agent {
	return agent{text, m.serviceCause(s, text)}
}

// serviceBehind returns the service that a cause is, or is a process of, or "".
func (m *Machine) serviceBehind(id causeID) rc.ServiceName {
	n := m.causes.items[id]
	if n != nil && n.Kind == ProcessCause {
		n = m.causes.items[n.Parent]
	}
	if n == nil {
		return ""
	}
	return n.Service
}

// credit notes who has changed a service's course. A crash does not, so a crash loop adds nothing to the chain.
func (s *service) credit(link Link, by agent) { s.Link, s.Why, s.Self = link, by.cause, 0 }

// Hop is a step in a chain of causes.
type Hop struct {
	Link Link
	Cause
	// Gap means that steps between the one before and this are no longer kept.
	Gap bool
}

func (h Hop) String() string { return h.Link.String() + " " + h.Cause.String() }

// chain follows a cause back. A long one ends with a gap and its origin.
func (m *Machine) chain(link Link, id causeID) (steps []Hop) {
	var origin causeID
	for gap := false; id != 0; {
		n := m.causes.items[id]
		switch {
		case id == theBoot:
			return append(steps, Hop{link, Cause{Kind: BootCause, Time: m.Began}, gap})
		case n != nil && (len(steps) < maxChain || id == origin):
			steps = append(steps, Hop{link, n.Cause, gap})
			link, id, origin = n.Link, n.Parent, n.Origin
		case gap:
			return steps
		default:
			link, id, gap = BecauseOf, origin, true
		}
	}
	return steps
}

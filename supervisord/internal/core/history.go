package core

import (
	"fmt"
	"time"

	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
)

// Level is a record's importance, in the numbers of loglevel.
type Level int

// The levels.
const (
	LevelError   Level = 3
	LevelWarning Level = 4
	LevelNotice  Level = 5
	LevelInfo    Level = 6
	LevelDebug   Level = 7
)

// maxHistory is how many records are kept.
const maxHistory = 4096

// RecordKind says what happened, and so which fields of a Record count.
type RecordKind string

// The kinds, and their fields.
const (
	TriggerRecord RecordKind = "trigger" // Text, Reason.
	ActionRecord  RecordKind = "action"  // Text, Position.
	CommandRecord RecordKind = "command" // Words, Position, Duration, Error.
	ServiceRecord RecordKind = "service" // Service, State, PID, Reason, Exit; Words for an exec; Duration of a launch.
	PhaseRecord   RecordKind = "phase"   // Phase, Reason.
	NoticeRecord  RecordKind = "notice"  // Text, Position; Service if it says that one is ready.
)

// Record is something that the machine did, and why.
type Record struct {
	Sequence uint64
	Time     time.Duration
	Kind     RecordKind
	Position rc.Position    `json:",omitzero"`
	Text     string         `json:",omitempty"`
	Reason   string         `json:",omitempty"`
	Words    []string       `json:",omitempty"`
	Duration time.Duration  `json:",omitempty"`
	Error    string         `json:",omitempty"`
	Service  rc.ServiceName `json:",omitempty"`
	State    State          `json:",omitempty"`
	PID      proc.PID       `json:",omitempty"`
	Exit     *proc.Exit     `json:",omitempty"`
	Phase    Phase          `json:",omitempty"`
	// After is the service that a trigger came from, or that a launch waited for last.
	After rc.ServiceName `json:",omitempty"`
	// OnRestart marks a command that ran beside the queue.
	OnRestart bool `json:",omitempty"`
}

// String gives the record as a line for the console.
func (r Record) String() string {
	var text string
	switch r.Kind {
	case TriggerRecord:
		text = fmt.Sprintf("event %s, from %s", r.Text, r.Reason)
	case ActionRecord:
		text = "on " + r.Text
	case CommandRecord:
		if text = (rc.Command{Words: r.Words}).String(); r.Error != "" {
			text += ": " + r.Error
		}
	case ServiceRecord:
		if text = "service " + string(r.Service); r.Words != nil {
			text = "exec " + r.Words[0]
		}
		if r.PID != 0 {
			text += fmt.Sprintf(" (pid %d)", r.PID)
		}
		text += ": " + r.Reason
	case PhaseRecord:
		text = fmt.Sprintf("%s: %s", r.Phase, r.Reason)
	case NoticeRecord:
		text = r.Text
	}
	if r.Position.File != "" {
		return r.Position.String() + ": " + text
	}
	return text
}

func (m *Machine) record(level Level, r Record) {
	r.Sequence, r.Time = m.history.tail()+1, m.now
	if m.history.push(seal(r)); m.history.len() > maxHistory {
		m.retain(m.history.pop())
	}
	if level <= max(m.LogLevel, LevelWarning) {
		m.messages = append(m.messages, Message{Record: r, Level: level, Quiet: level > m.LogLevel})
	}
}

// Message is a record that is worth telling.
type Message struct {
	Record
	Level Level
	// Quiet marks a warning that loglevel keeps off the console. It is still for the log.
	Quiet bool
}

// Notice records a message. The position may be empty.
func (m *Machine) Notice(level Level, at rc.Position, message string) {
	m.record(level, Record{Kind: NoticeRecord, Position: at, Text: message})
}

// TakeMessages returns the messages since the last call.
func (m *Machine) TakeMessages() []Message {
	messages := m.messages
	m.messages = nil
	return messages
}

// History returns up to limit of the records that are kept, after the given one.
func (m *Machine) History(after uint64, limit int) []Record {
	skip := min(max(after, m.history.head)-m.history.head, uint64(m.history.len()))
	rest := m.history.items[skip:]
	return openAll(rest[:min(len(rest), limit)])
}

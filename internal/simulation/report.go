package simulation

import "github.com/initkit/initkit/internal/rc"

// Report is what a plan leads to. As JSON, it is the output of "initkit simulate --json".
type Report struct {
	// Files are the rc files, in the order of loading.
	Files []string `json:"files"`
	// Stages are the boot, and then one for each step.
	Stages   []Stage       `json:"stages"`
	NeverRan []UnrunAction `json:"neverRan"`
	// Services and Properties are as the last stage leaves them.
	Services   []Service         `json:"services"`
	Properties map[string]string `json:"properties"`
	// Assumptions are those that the run has relied on.
	Assumptions []string `json:"assumptions"`
}

// Failed reports whether a step was refused, or the device is left in a state that nobody wants.
func (r Report) Failed() bool {
	for _, stage := range r.Stages {
		if stage.Refusal != "" {
			return true
		}
	}
	last := r.Stages[len(r.Stages)-1].End.Outcome
	return last != Idle && last != Shutdown
}

// Place is a line of a file on the device.
type Place struct {
	File string `json:"file,omitempty"`
	Line int    `json:"line,omitempty"`
}

func (p Place) String() string { return rc.Position(p).String() }

// Stage is all that follows from the boot, or from one step.
type Stage struct {
	Name string `json:"name"`
	// Refusal is why the step could not be taken.
	Refusal string  `json:"refusal,omitempty"`
	Trace   []Entry `json:"trace"`
	End     End     `json:"end"`
}

// Kind says what an entry is.
type Kind string

// The kinds, and what their Text is.
const (
	EventEntry   Kind = "event"   // Its name, or property:NAME=VALUE.
	ActionEntry  Kind = "action"  // Its trigger.
	CommandEntry Kind = "command" // Its words, expanded.
	ServiceEntry Kind = "service" // Its command line, if it starts.
	NoticeEntry  Kind = "notice"  // What a daemon would print, or what is assumed.
)

// Entry is something that happens. A command comes where it begins, and so ahead of what it does.
type Entry struct {
	Kind Kind `json:"kind"`
	// Seconds is the time since the boot began. Only timers take any.
	Seconds float64 `json:"seconds"`
	Place
	Text    string         `json:"text,omitempty"`
	Service rc.ServiceName `json:"service,omitempty"`
	State   string         `json:"state,omitempty"`
	// Reason is what fired an event, or changed a service's state.
	Reason string `json:"reason,omitempty"`
	// Error is why a command fails. Skipped marks one that initkit passes over instead.
	Error   string `json:"error,omitempty"`
	Skipped bool   `json:"skipped,omitempty"`
}

// Outcome says how a stage ends.
type Outcome string

// The outcomes.
const (
	// Idle means that the action queue is empty.
	Idle Outcome = "idle"
	// Waiting means that a command holds the queue, and nothing on the device will release it.
	Waiting Outcome = "waiting"
	Loop    Outcome = "loop"
	// Shutdown is one that was asked for, be it a reboot; Failure is one that a service has forced.
	Shutdown Outcome = "shutdown"
	Failure  Outcome = "failure"
)

// End is the state in which a stage leaves the device.
type End struct {
	Outcome Outcome `json:"outcome"`
	Message string  `json:"message"`
	// Place is that of the command that waits, and Release the step that would end the wait.
	Place
	Release string `json:"release,omitempty"`
	// Loop holds the actions that repeat, or with none, the commands and services.
	Loop []Entry `json:"loop,omitempty"`
}

// UnrunAction is an action that never ran.
type UnrunAction struct {
	Place
	Trigger string `json:"trigger"`
	Reason  string `json:"reason"`
}

// Service is a service's state.
type Service struct {
	Name rc.ServiceName `json:"name"`
	Place
	State  string `json:"state"`
	Starts uint32 `json:"starts"`
	Reason string `json:"reason"`
}

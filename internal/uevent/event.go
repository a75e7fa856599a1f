// Package uevent receives the kernel's notices about devices.
package uevent

import (
	"iter"
	"slices"
	"strings"
)

// Action is what happened to a device.
type Action string

// The kernel's actions.
const (
	Add     Action = "add"
	Remove  Action = "remove"
	Change  Action = "change"
	Move    Action = "move"
	Online  Action = "online"
	Offline Action = "offline"
	Bind    Action = "bind"
	Unbind  Action = "unbind"
)

// Event is one notice. Its text may come from the hardware itself, and so may
// hold any byte but NUL.
type Event struct {
	Action Action
	// DevPath is the device's folder under /sys, such as /devices/virtual/mem/null.
	DevPath   string
	Subsystem string

	message string
}

// Parse reads a message as the kernel sends it: strings that each end in NUL,
// of which the first is ACTION@DEVPATH and the others are KEY=VALUE.
func Parse(message string) (event Event, ok bool) {
	_, event.message, _ = strings.Cut(message, "\x00")
	event.Action, event.DevPath, event.Subsystem = Action(event.Get("ACTION")), event.Get("DEVPATH"), event.Get("SUBSYSTEM")
	return event, event.Action != "" && strings.HasPrefix(event.DevPath, "/")
}

// New returns the event that the kernel would send. Each variable is KEY=VALUE.
func New(action Action, devPath, subsystem string, variables ...string) Event {
	own := []string{"ACTION=" + string(action), "DEVPATH=" + devPath, "SUBSYSTEM=" + subsystem}
	return Event{action, devPath, subsystem, strings.Join(slices.Concat(own, variables), "\x00")}
}

// Variables yields every key and its value, in the kernel's order.
func (e Event) Variables() iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		for variable := range strings.SplitSeq(e.message, "\x00") {
			if key, value, ok := strings.Cut(variable, "="); ok && !yield(key, value) {
				return
			}
		}
	}
}

// Get returns a variable's value, which is empty if the event has none.
func (e Event) Get(key string) string {
	for name, value := range e.Variables() {
		if name == key {
			return value
		}
	}
	return ""
}

package initlink

import "github.com/initkit/initkit/internal/layout"

// PulseVariable is the environment variable that holds a daemon's end of the link on
// which PID 1 finds out whether it hangs. Both propd and supervisord have one. An
// older PID 1 does not set it, and an older daemon says nothing on it.
const PulseVariable = "INITKIT_INIT_PULSE"

// On the link of [PulseVariable].
const (
	// Working says that the daemon has begun some work since its last Pong.
	Working Kind = 192
	// Ping, from PID 1, asks for Pong. It only ever follows Working.
	Ping Kind = 193
	// Pong says that the work begun before the Ping has ended.
	Pong Kind = 194
)

// ResumeVariable is set for a daemon that had a predecessor at work. So a state that
// is missing has been lost, and this is no fresh boot.
const ResumeVariable = "INITKIT_INIT_RESUME"

// PreviousDir is the folder that PID 1 runs a daemon from, once the program that
// has replaced its last good one turns out not to stay up.
const PreviousDir = layout.StateDir + "/previous"

// CrashFile returns where a daemon's goroutines are kept after a hang or a panic.
func CrashFile(daemon string) string { return layout.StateDir + "/" + daemon + ".crash" }

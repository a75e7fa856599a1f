package rc

import (
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/power"
	"github.com/initkit/initkit/internal/sockets"
)

// Setup is the options that shape a service's process before its program runs.
// What is nil or empty is left as supervisord has it.
type Setup struct {
	Capabilities    *Capabilities `json:",omitempty"`
	NoNewPrivileges bool          `json:",omitempty"`
	Label           string        `json:",omitempty"`
	Namespaces      Namespaces    `json:",omitzero"`
	WorkingDir      string        `json:",omitempty"`

	Rlimits        []Limit     `json:",omitempty"`
	Priority       *int        `json:",omitempty"`
	IOPriority     *IOPriority `json:",omitempty"`
	OOMScoreAdjust *int        `json:",omitempty"`
	PIDFiles       []string    `json:",omitempty"`
	TaskProfiles   []string    `json:",omitempty"`
	Resources      Resources   `json:",omitzero"`

	// Console is the path of a terminal.
	Console     string     `json:",omitempty"`
	StdioToKmsg bool       `json:",omitempty"`
	Files       []OpenFile `json:",omitempty"`
	Listeners   []Listener `json:",omitempty"`
	// ReadyFD is the descriptor on which it writes a line once it is ready, and
	// Notify says that it speaks sd_notify.
	ReadyFD int  `json:",omitempty"`
	Notify  bool `json:",omitempty"`
	Sigstop bool `json:",omitempty"`
}

// Capabilities is a set, with a bit for each of the kernel's numbers.
type Capabilities uint64

// Has reports whether the capability with this number is in the set.
func (c Capabilities) Has(number uintptr) bool { return c>>number&1 != 0 }

// Namespaces are those that a service does not share with supervisord.
type Namespaces struct {
	PID, Mount bool `json:",omitempty"`
	// Net is the path of a network namespace that exists.
	Net string `json:",omitempty"`
}

// IOPriority has the kernel's numbers.
type IOPriority struct{ Class, Level int }

// Resources are the limits of a service's cgroup. Memory is in bytes.
type Resources struct {
	Memory, MemoryPercent, SoftMemory, Swappiness, CPUPercent, Tasks *int64 `json:",omitempty"`
	// MemoryProperty names a property that beats both other limits on memory.
	MemoryProperty string `json:",omitempty"`
}

// OpenFile is a file that a service is handed.
type OpenFile struct {
	Path string
	// Access is O_RDONLY, O_WRONLY or O_RDWR.
	Access int
}

// Listener is a socket that a service is handed in LISTEN_FDS.
type Listener struct {
	// Name is a path, which may be relative to the socket folder, or if Internet is set, IP:PORT.
	sockets.Spec
	Internet bool `json:",omitempty"`
}

// Supervision is the options that say when a service runs, and how it is watched.
type Supervision struct {
	// After and Requires name those that it waits for.
	After, Requires []ServiceName `json:",omitempty"`
	OnDemand        bool          `json:",omitempty"`
	// AnnouncesReady is false for one that is ready as soon as it runs.
	AnnouncesReady bool `json:",omitempty"`
	// These three are 0 for no limit.
	ReadyTimeout, Watchdog, Timeout time.Duration `json:",omitempty"`

	HealthCheck     *HealthCheck  `json:",omitempty"`
	Backoff         *Backoff      `json:",omitempty"`
	Stop            *StopSignal   `json:",omitempty"`
	GentleKill      bool          `json:",omitempty"`
	ReplaceIfHung   bool          `json:",omitempty"`
	RebootOnFailure power.Request `json:",omitempty"`
}

// HealthCheck is a program that exits with 0 while a service is well.
type HealthCheck struct {
	Command           []string
	Interval, Timeout time.Duration
	Failures          int
}

// Backoff is the shortest and the longest wait after a crash.
type Backoff struct{ First, Most time.Duration }

// MaxShutdownGrace is the longest that a shutdown waits for services to stop. It keeps the whole within what watchdogd allows.
const MaxShutdownGrace = 45 * time.Second

// StopSignal is what a service gets ahead of SIGKILL, and by how long.
type StopSignal struct {
	Signal  unix.Signal
	Timeout time.Duration
}

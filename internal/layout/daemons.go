package layout

// Daemon is the name of a daemon, and of its program in [BinDir].
type Daemon string

// The daemons.
const (
	Propd       Daemon = "propd"
	Supervisord Daemon = "supervisord"
	Ueventd     Daemon = "ueventd"
	Watchdogd   Daemon = "watchdogd"
	Healthd     Daemon = "healthd"
	Lmkd        Daemon = "lmkd"
	Logd        Daemon = "logd"
)

var (
	// CoreDaemons are on every device, and PID 1 starts them.
	CoreDaemons = []Daemon{Propd, Supervisord}
	// OptionalDaemons are services, which have their daemons' names.
	OptionalDaemons = []Daemon{Ueventd, Watchdogd, Healthd, Lmkd, Logd}
)

package rc

import (
	"time"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/power"
)

// Op is what a command means, once its arguments are expanded and parsed.
type Op interface{ op() }

// SystemOp is an Op that acts on the machine, and not on supervisord's own state.
type SystemOp interface {
	Op
	systemOp()
}

type internal struct{}

func (internal) op() {}

type system struct{ internal }

func (system) systemOp() {}

func (Skip) op() {}

// Verb is a request to a service.
type Verb string

// The verbs. They are also the last part of the ctl.* properties.
const (
	Start   Verb = "start"
	Stop    Verb = "stop"
	Restart Verb = "restart"
	Reset   Verb = "reset"
	Enable  Verb = "enable"
)

// Mode is a file's permission, set-id and sticky bits, as the kernel takes them.
type Mode uint32

// Owner is a change of ownership. What is nil stays as it is.
type Owner struct {
	User  *ids.UID
	Group *ids.GID
}

// Ops on supervisord's own state.
type (
	// ServiceOp is start, stop, restart or enable.
	ServiceOp struct {
		internal
		Verb          Verb
		Name          ServiceName
		OnlyIfRunning bool
	}
	// ClassOp is class_start, class_stop, class_reset or class_restart.
	ClassOp struct {
		internal
		Verb        Verb
		Class       Class
		OnlyEnabled bool
	}
	// InterfaceOp is interface_start, interface_stop or interface_restart.
	InterfaceOp struct {
		internal
		Verb      Verb
		Interface Interface
	}
	// MarkPostData is mark_post_data.
	MarkPostData struct{ internal }
	// PostDataOp is class_reset_post_data or class_start_post_data.
	PostDataOp struct {
		internal
		Verb  Verb
		Class Class
	}
	// SetLimit is setrlimit.
	SetLimit struct {
		internal
		Limit Limit
	}
	// Exec is exec or exec_background.
	Exec struct {
		internal
		Command    []string
		Identity   Identity
		Label      string
		Background bool
	}
	// ExecStart is exec_start.
	ExecStart struct {
		internal
		Name ServiceName
	}
	// Fire is trigger.
	Fire struct {
		internal
		Event Event
	}
	// SetProp is setprop.
	SetProp struct {
		internal
		Name, Value string
	}
	// WaitForProp is wait_for_prop.
	WaitForProp struct {
		internal
		Name, Value string
	}
	// LoadProps is load_persist_props, or one that loads the .prop files.
	LoadProps struct {
		internal
		Persistent bool
	}
	// Export is export.
	Export struct {
		internal
		Variable Variable
	}
	// LogLevel is loglevel, with the kernel's numbers.
	LogLevel struct {
		internal
		Level int
	}
	// Power is powerctl.
	Power struct {
		internal
		Request power.Request
	}
)

// Ops on the machine.
type (
	// Chmod is chmod.
	Chmod struct {
		system
		Path string
		Mode Mode
	}
	// Chown is chown.
	Chown struct {
		system
		Path  string
		Owner Owner
	}
	// Mkdir is mkdir.
	Mkdir struct {
		system
		Path  string
		Mode  Mode
		Owner Owner
	}
	// Copy is copy or copy_per_line.
	Copy struct {
		system
		From, To string
		PerLine  bool
	}
	// Write is write.
	Write struct {
		system
		Path, Text string
	}
	// Symlink is symlink.
	Symlink struct {
		system
		Target, Path string
	}
	// Remove is rm or rmdir.
	Remove struct {
		system
		Path string
		Dir  bool
	}
	// Wait is wait.
	Wait struct {
		system
		Path    string
		Timeout time.Duration
	}
	// SetName is hostname or domainname.
	SetName struct {
		system
		Name   string
		Domain bool
	}
	// LoadExports is load_exports.
	LoadExports struct {
		system
		Path string
	}
)

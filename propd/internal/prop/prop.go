// Package prop holds the plain values that the parts of propd pass around.
package prop

import (
	"fmt"
	"strings"

	"google.golang.org/grpc/codes"

	"github.com/initkit/initkit/internal/grpcserve"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/proto/sysprop"
)

// Sequence is the number of a change. What is loaded at first start has 0.
type Sequence uint64

// Source is a kind of origin. The numbers are in the saved state.
type Source uint8

// The kinds of origin.
const (
	Derived   Source = 0 // Worked out by propd.
	Process   Source = 1
	Kernel    Source = 2
	PropFile  Source = 3
	LocalFile Source = 4 // /data/local.prop
	Stored    Source = 5 // The persistent store.
	Pretended Source = 6 // What stands for a process in a rehearsal; never saved.
)

// Origin says where a value came from.
type Origin struct {
	Text   string // The path of a file, the name of a process, or what the value was derived from.
	Line   uint32 // In a file.
	PID    int32
	Group  int32 // The process's.
	UID    ids.UID
	Source Source
}

// DerivedFrom returns the origin of a value that propd worked out.
func DerivedFrom(text string) Origin { return Origin{Source: Derived, Text: text} }

func (o Origin) String() string {
	switch {
	case o.Source == Process:
		return fmt.Sprintf("pid %d (uid %d)", o.PID, o.UID)
	case o.Source == Derived:
		return fmt.Sprintf("propd (%s)", o.Text)
	case o.Line == 0:
		return o.Text
	}
	return fmt.Sprintf("%s:%d", o.Text, o.Line)
}

// Change is an assignment. Once it has a sequence number it is never modified.
type Change struct {
	Name, Value string
	Origin      Origin
	Sequence    Sequence
	RequestID   string
}

// Request is a process's wish to set a property.
type Request struct {
	Name, Value string
	ID          string // Optional; makes a retry safe.
	Caller      grpcserve.Caller
}

// Change returns the change that the request asks for. The caller is looked
// up now, while it waits: whoever follows the changes would find that it has ended.
func (r Request) Change() Change {
	seen := proc.Identify(proc.PID(r.Caller.PID))
	return Change{
		Name: r.Name, Value: r.Value, RequestID: r.ID,
		Origin: Origin{Source: Process, PID: r.Caller.PID, UID: r.Caller.UID, Text: seen.Name, Group: int32(seen.Group)},
	}
}

// IsControl reports whether a name is a request to supervisord, which is not stored.
func IsControl(name string) bool { return strings.HasPrefix(name, "ctl.") || name == "sys.powerctl" }

// IsReadOnly reports whether a name can be set only once.
func IsReadOnly(name string) bool { return strings.HasPrefix(name, "ro.") }

// Refusal says why a request failed, in the terms of both protocols.
type Refusal struct {
	Status  codes.Code
	Code    sysprop.Code
	Message string
}

// Refuse returns a refusal.
func Refuse(status codes.Code, code sysprop.Code, format string, args ...any) *Refusal {
	return &Refusal{status, code, strings.ToValidUTF8(fmt.Sprintf(format, args...), "\ufffd")}
}

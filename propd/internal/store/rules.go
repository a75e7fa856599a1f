package store

import (
	"cmp"
	"errors"
	"strings"
	"syscall"

	"google.golang.org/grpc/codes"

	"github.com/initkit/initkit/propd/internal/prop"
	"github.com/initkit/initkit/proto/sysprop"
)

// MaxRequestID is the length of the longest request id.
const MaxRequestID = 64

// admit makes the checks whose outcome does not depend on other properties, in
// Android's order.
func (s *Store) admit(r prop.Request) *prop.Refusal {
	if refusal := validate(r.Name, ""); refusal != nil {
		return refusal
	}
	if !s.permissions.Allows(r.Caller.UID, r.Caller.GID, r.Name, r.Value) {
		what := r.Name
		if strings.HasPrefix(r.Name, "ctl.") && len(r.Value) <= sysprop.MaxValueLen {
			what += " to " + r.Value
		}
		return prop.Refuse(codes.PermissionDenied, sysprop.CodePermissionDenied,
			"uid %d with gid %d may not set %s; grant it in /vendor/etc/property_permissions", r.Caller.UID, r.Caller.GID, what)
	}
	if len(r.ID) > MaxRequestID {
		return prop.Refuse(codes.InvalidArgument, sysprop.CodeReadData,
			"the request id has %d bytes, and the limit is %d", len(r.ID), MaxRequestID)
	}
	return s.check(r.Change())
}

func validate(name, value string) *prop.Refusal {
	if bad, ok := errors.AsType[*sysprop.Error](sysprop.Validate(name, value)); ok {
		return prop.Refuse(codes.InvalidArgument, bad.Code, "%s", bad.Reason)
	}
	return nil
}

// check judges a name and value, wherever they come from.
func (s *Store) check(c prop.Change) *prop.Refusal {
	if refusal := validate(c.Name, c.Value); refusal != nil {
		return refusal
	}
	if err := s.TypeOf(c.Name).Check(c.Value); err != nil {
		return prop.Refuse(codes.InvalidArgument, sysprop.CodeInvalidValue, "%s cannot be %.100q: %v", c.Name, c.Value, err)
	}
	// Refuse now what the next boot would have to drop.
	if target, ok := strings.CutPrefix(c.Name, "next_boot."); ok {
		if prop.IsControl(target) || strings.HasPrefix(target, "next_boot.") {
			return prop.Refuse(codes.InvalidArgument, sysprop.CodeInvalidName, "%s cannot be put off until the next boot", target)
		}
		return s.check(prop.Change{Name: target, Value: c.Value})
	}
	return nil
}

func (s *Store) checkWritable(name string) *prop.Refusal {
	if !prop.IsReadOnly(name) {
		return nil
	}
	if old := s.current(name); old != nil {
		return prop.Refuse(codes.FailedPrecondition, sysprop.CodeReadOnly,
			"%s is read-only, and was already set to %.100q by %s", name, old.Value, old.Origin)
	}
	return nil
}

// repeated recognises a request that was made before. It returns the change
// that the request made, or 0.
func (s *Store) repeated(c prop.Change) (prop.Sequence, *prop.Refusal) {
	switch earlier := s.history.Request(c.Origin.UID, c.RequestID); {
	case earlier == nil:
		return 0, nil
	case earlier.Name != c.Name || earlier.Value != c.Value:
		return 0, prop.Refuse(codes.InvalidArgument, sysprop.CodeSetFailed,
			"request id %q was already used to set %s to %.100q", c.RequestID, earlier.Name, earlier.Value)
	default:
		return earlier.Sequence, nil
	}
}

func cannotStore(name string, err error) *prop.Refusal {
	return prop.Refuse(statusOf(err), sysprop.CodeSetFailed, "cannot store %s, so it is unchanged: %v", name, err)
}

func statusOf(err error) codes.Code {
	errno, _ := errors.AsType[syscall.Errno](err)
	return cmp.Or(map[syscall.Errno]codes.Code{
		syscall.ENOSPC: codes.ResourceExhausted,
		syscall.EDQUOT: codes.ResourceExhausted,
		syscall.EFBIG:  codes.ResourceExhausted,
		syscall.EIO:    codes.Internal,
	}[errno], codes.FailedPrecondition)
}

package sysprop

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// The limits, in bytes.
const (
	// MaxNameLen is the length of the longest name.
	MaxNameLen = 1024
	// MaxValueLen is the length of the longest value of a property that can change.
	MaxValueLen = 91
	// MaxReadOnlyValueLen is the length of the longest value of an ro.* property.
	MaxReadOnlyValueLen = 65535
)

// Code is one of Android's results of a set.
type Code uint32

// The reasons for which a set is refused.
const (
	CodeReadCommand      Code = 0x04
	CodeReadData         Code = 0x08
	CodeReadOnly         Code = 0x0b
	CodeInvalidName      Code = 0x10
	CodeInvalidValue     Code = 0x14
	CodePermissionDenied Code = 0x18
	CodeInvalidCommand   Code = 0x1b
	CodeControlFailed    Code = 0x20
	CodeSetFailed        Code = 0x24
)

// String says what the code means.
func (c Code) String() string {
	switch c {
	case CodeReadCommand, CodeReadData:
		return "the request did not arrive whole"
	case CodeReadOnly:
		return "the property is read-only and already set"
	case CodeInvalidName:
		return "the name is not valid"
	case CodeInvalidValue:
		return "the value is not valid"
	case CodePermissionDenied:
		return "permission denied"
	case CodeInvalidCommand:
		return "the server does not know the protocol"
	case CodeControlFailed:
		return "the control message failed"
	case CodeSetFailed:
		return "the property could not be stored"
	}
	return fmt.Sprintf("result code %#x", uint32(c))
}

// Error is a refusal to set a property.
type Error struct {
	Code Code
	// Reason is for a person. Android's own server gives none.
	Reason string
}

// Error returns the reason, or else the meaning of the code.
func (e *Error) Error() string {
	if e.Reason == "" {
		return e.Code.String()
	}
	return e.Reason
}

// Validate returns an [*Error] if no device would take this name or value.
func Validate(name, value string) error {
	refuse := func(code Code, format string, args ...any) error {
		return &Error{code, fmt.Sprintf(format, args...)}
	}
	if len(name) > MaxNameLen {
		return refuse(CodeInvalidName, "the name has %d bytes, and the limit is %d", len(name), MaxNameLen)
	}
	if name == "" {
		return refuse(CodeInvalidName, "the name is empty")
	}
	for _, c := range name {
		if (c < 'a' || c > 'z') && (c < 'A' || c > 'Z') && (c < '0' || c > '9') && !strings.ContainsRune("._-@:", c) {
			return refuse(CodeInvalidName, "the name %q contains %q; use letters, digits and . _ - @ :", name, c)
		}
	}
	if name[0] == '.' || name[len(name)-1] == '.' || strings.Contains(name, "..") {
		return refuse(CodeInvalidName, "the name %q has a leading, trailing or doubled dot", name)
	}
	limit := MaxValueLen
	if strings.HasPrefix(name, "ro.") {
		limit = MaxReadOnlyValueLen
	}
	switch {
	case len(value) > limit:
		return refuse(CodeInvalidValue, "the value of %s is too long: it has %d bytes, and the limit is %d", name, len(value), limit)
	case !utf8.ValidString(value):
		return refuse(CodeInvalidValue, "the value of %s is not UTF-8", name)
	case strings.IndexByte(value, 0) >= 0:
		return refuse(CodeInvalidValue, "the value of %s contains a NUL byte", name)
	}
	return nil
}

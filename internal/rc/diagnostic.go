package rc

import (
	"errors"
	"fmt"

	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/textfile"
)

// Severity says whether something was left out.
type Severity string

// The severities.
const (
	Error   Severity = "error"
	Warning Severity = "warning"
)

// Code is the kind of a diagnostic.
type Code string

// The codes.
const (
	CodeSyntax         Code = "syntax"
	CodeUnknownKeyword Code = "unknown-keyword"
	CodeMisplaced      Code = "misplaced"
	CodeArguments      Code = "arguments"
	CodeValue          Code = "value"
	CodeUnknownUser    Code = "unknown-user"
	CodeUnsetProperty  Code = "unset-property"
	CodeDuplicate      Code = "duplicate"
	CodeOrder          Code = "order"
	CodeFile           Code = "file"
	CodeLimit          Code = "limit"
)

// Diagnostic is a mistake in a file.
type Diagnostic struct {
	Position Position
	Severity Severity
	Code     Code
	Message  string
	// Missing is the user, group, service or file whose absence is the mistake, if one's is.
	Missing string
}

func (d Diagnostic) String() string { return fmt.Sprintf("%s: %s", d.Position, d.Message) }

// codedError is an error with a code other than CodeValue.
type codedError struct {
	code Code
	error
}

func errorf(code Code, format string, args ...any) error {
	return codedError{code, fmt.Errorf(format, args...)}
}

// Diagnose makes a diagnostic of a parser's error. It has the given code, unless the error tells of another.
func Diagnose(at Position, code Code, err error) Diagnostic {
	d := Diagnostic{Position: at, Severity: Error, Code: code, Message: err.Error()}
	if coded, ok := errors.AsType[codedError](err); ok {
		d.Code = coded.code
	} else if unknown, ok := errors.AsType[ids.UnknownError](err); ok {
		d.Code, d.Missing = CodeUnknownUser, unknown.Name
	} else if errors.Is(err, expand.ErrUnset) {
		d.Code = CodeUnsetProperty
	} else if errors.Is(err, textfile.ErrLimit) {
		d.Code = CodeLimit
	}
	return d
}

package textfile

import (
	"errors"
	"fmt"
)

const (
	// MaxLine is the length of the longest line. It has room for the longest value of a property.
	MaxLine = 256 << 10
	// MaxMistakes is how many of a file's mistakes are reported. The lines after them are still used.
	MaxMistakes = 1000
)

// ErrLimit matches each error that says that a limit is passed.
var ErrLimit = errors.New("the limit")

// ErrLongLine is the fault of a line beyond MaxLine.
var ErrLongLine = fmt.Errorf("the line is longer than %w of %d bytes", ErrLimit, MaxLine)

var errManyMistakes = fmt.Errorf("the file has more mistakes than %w of %d, and the rest are not reported", ErrLimit, MaxMistakes)

// Mistakes counts those of one file.
type Mistakes struct{ count int }

// Note returns what to report for an error: itself, or once that there are too many, and then nil.
func (m *Mistakes) Note(err error) error {
	if err == nil {
		return nil
	}
	switch m.count++; {
	case m.count <= MaxMistakes:
		return err
	case m.count == MaxMistakes+1:
		return errManyMistakes
	}
	return nil
}

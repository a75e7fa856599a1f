package journal

import (
	"errors"
	"fmt"
	"os"
)

// SetAside is for an owner that is better off with no state than not running. If
// opening path gave [ErrUnreadable], it reports that and renames the file to
// PATH.damaged. It returns whether the owner can now start afresh.
func SetAside(path string, opening error, report func(error)) bool {
	if !errors.Is(opening, ErrUnreadable) {
		return false
	}
	aside := path + ".damaged"
	if err := os.Rename(path, aside); err != nil {
		report(fmt.Errorf("cannot set the saved state aside: %w", err))
		return false
	}
	report(fmt.Errorf("%w; starting afresh, with that file kept as %s", opening, aside))
	return true
}

// OpenOrSetAside is [Open] with [SetAside].
func OpenOrSetAside(path string, version Version, report func(error)) (*Journal, Records, error) {
	j, records, err := Open(path, version)
	if !SetAside(path, err, report) {
		return j, records, err
	}
	// With no room for the file, the first Keep tries again.
	j = &Journal{path: path, version: version}
	j.emptied = j.Replace(&Batch{}) != nil
	return j, Records{}, nil
}

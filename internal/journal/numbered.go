package journal

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
)

// Numbered returns the key of one record of a series.
func Numbered(prefix string, number uint64) Key { return Key(prefix + strconv.FormatUint(number, 10)) }

// Numbers returns, in order, the numbers of the series whose keys [Numbered] made.
func (r Records) Numbers(prefix string) []uint64 {
	var numbers []uint64
	for key := range r {
		if digits, ok := strings.CutPrefix(string(key), prefix); ok {
			if number, err := strconv.ParseUint(digits, 10, 64); err == nil && key == Numbered(prefix, number) {
				numbers = append(numbers, number)
			}
		}
	}
	slices.Sort(numbers)
	return numbers
}

// OpenOrSetAside is [Open] for an owner that is better off with no state than
// not running. A file that cannot be read is reported, and renamed to PATH.unreadable.
func OpenOrSetAside(path string, version Version, report func(error)) (*Journal, Records, error) {
	j, records, err := Open(path, version)
	if !errors.Is(err, ErrUnreadable) {
		return j, records, err
	}
	aside := path + ".unreadable"
	report(fmt.Errorf("%w; starting afresh, with that file kept as %s", err, aside))
	if err := os.Rename(path, aside); err != nil {
		return nil, nil, err
	}
	// With no room for the file, the first Keep tries again.
	j = &Journal{path: path, version: version}
	j.emptied = j.Replace(&Batch{}) != nil
	return j, Records{}, nil
}

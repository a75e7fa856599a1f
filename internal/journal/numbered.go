package journal

import (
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

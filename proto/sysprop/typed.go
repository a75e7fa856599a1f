package sysprop

import (
	"strconv"
	"strings"
)

// Bool returns true for 1, y, yes, on and true; false for 0, n, no, off and
// false; and fallback for any other value or none.
func (r *Reader) Bool(name string, fallback bool) bool {
	switch r.Get(name) {
	case "1", "y", "yes", "on", "true":
		return true
	case "0", "n", "no", "off", "false":
		return false
	}
	return fallback
}

// Int returns a decimal number, or a hexadecimal one that begins with 0x. It
// returns fallback for any other value or none.
func (r *Reader) Int(name string, fallback int64) int64 {
	return integer(r.Get(name), fallback, strconv.ParseInt)
}

// Uint is like [Reader.Int], for numbers without a sign.
func (r *Reader) Uint(name string, fallback uint64) uint64 {
	return integer(r.Get(name), fallback, strconv.ParseUint)
}

// Float returns a floating-point number, and fallback for any other value or none.
func (r *Reader) Float(name string, fallback float64) float64 {
	if value := r.Get(name); value != "" {
		if n, err := strconv.ParseFloat(value, 64); err == nil {
			return n
		}
	}
	return fallback
}

func integer[T int64 | uint64](value string, fallback T, parse func(string, int, int) (T, error)) T {
	base := 10 // A leading zero does not mean octal.
	if strings.HasPrefix(value, "0x") || strings.HasPrefix(value, "0X") {
		base = 0
	}
	if value != "" && !strings.Contains(value, "_") {
		if n, err := parse(value, base, 64); err == nil {
			return n
		}
	}
	return fallback
}

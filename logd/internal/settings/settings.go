// Package settings reads the properties that logd goes by.
package settings

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/proto/sysprop"
)

// FilesSize is the property that turns the files under /data on, and caps them.
const FilesSize = "persist.logd.files.size"

// Settings is a device's properties. With a nil area, all are unset.
type Settings struct {
	Area *sysprop.Reader
}

// First returns the first of the properties that has a value.
func (s Settings) First(names ...string) (name, value string) {
	for _, name := range names {
		if s.Area != nil {
			if value := s.Area.Get(name); value != "" {
				return name, value
			}
		}
	}
	return "", ""
}

// Bool returns a property as a boolean.
func (s Settings) Bool(name string, fallback bool) bool {
	if s.Area == nil {
		return fallback
	}
	return s.Area.Bool(name, fallback)
}

// Await waits until a property has a value that is accepted, and returns it.
func (s Settings) Await(ctx context.Context, name string, accept func(string) bool) (string, error) {
	if s.Area == nil {
		<-ctx.Done()
		return "", ctx.Err()
	}
	return s.Area.Wait(ctx, name, accept)
}

// Loggable reports whether an entry is at or above the level that is set for its tag.
func (s Settings) Loggable(text entry.Text) bool {
	_, value := s.First("log.tag."+text.Tag, "persist.log.tag."+text.Tag, "log.tag", "persist.log.tag")
	level, ok := entry.ParsePriority(value)
	return !ok || text.Priority >= level
}

// BufferSize returns the property that sets a buffer's size, and its value; or nothing.
func (s Settings) BufferSize(b entry.Buffer) (name, value string) {
	name, value = s.First("persist.logd.size."+b.String(), "ro.logd.size."+b.String(), "persist.logd.size", "ro.logd.size")
	if lowRAM := "ro.config.low_ram"; name == "" && s.Bool(lowRAM, false) {
		return lowRAM, "64K"
	}
	return name, value
}

// ParseSize reads a number of bytes, such as 65536, 64K or 4MiB.
func ParseSize(text string) (int64, error) {
	digits, shift := strings.TrimSuffix(strings.ToUpper(strings.TrimSpace(text)), "B"), 0
	for i, unit := range []string{"K", "M", "G"} {
		if rest, ok := strings.CutSuffix(strings.TrimSuffix(digits, "I"), unit); ok && shift == 0 {
			digits, shift = strings.TrimSpace(rest), 10*(i+1)
		}
	}
	n, err := strconv.ParseInt(digits, 10, 64)
	if err != nil || n < 0 || n > math.MaxInt64>>shift {
		return 0, fmt.Errorf("%q is not a size; write a whole number, with K, M or G if need be", text)
	}
	return n << shift, nil
}

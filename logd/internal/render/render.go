// Package render prints entries in logcat's formats, and filters them as logcat does.
package render

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/logd/internal/entry"
)

// layouts are the formats: the text before and after each line of a message. Their
// arguments are the time, the uid, the pid, the tid, the priority and the tag.
var layouts = map[string]struct{ before, after string }{
	"threadtime": {before: "%[1]s %[2]s%5[3]d %5[4]d %[5]s %[6]s: "},
	"time":       {before: "%[1]s %[5]s/%[6]s(%[2]s%5[3]d): "},
	"brief":      {before: "%[5]s/%[6]s(%[2]s%5[3]d): "},
	"tag":        {before: "%[5]s/%[6]s: "},
	"thread":     {before: "%[5]s(%[2]s%5[3]d:%5[4]d) "},
	"process":    {before: "%[5]s(%[2]s%5[3]d) ", after: "  (%[6]s)"},
	"raw":        {},
	"long":       {before: "[ %[1]s %[2]s%5[3]d:%5[4]d %[5]s/%[6]s ]"},
}

var modifiers = []string{"color", "descriptive", "epoch", "monotonic", "nsec", "printable", "uid", "usec", "year"}

var colors = map[entry.Priority]int{entry.Debug: 34, entry.Info: 32, entry.Warn: 33, entry.Error: 31, entry.Fatal: 31}

// Format is a layout and its modifiers.
type Format struct {
	layout string
	with   map[string]bool
	// Zone is the zone of the times.
	Zone *time.Location
	// Booted is when the monotonic clock began.
	Booted     time.Time
	EventNames EventNames
}

// NewFormat returns the default, threadtime.
func NewFormat() Format {
	return Format{layout: "threadtime", with: map[string]bool{}, Zone: time.Local}
}

// Set applies a list of formats, modifiers and zones, and reports whether it has a format.
func (f *Format) Set(list string) (hasLayout bool, err error) {
	for _, word := range Words(list) {
		if word == "colour" {
			word = "color"
		}
		if _, ok := layouts[word]; ok {
			f.layout, hasLayout = word, true
		} else if word == "zone" {
			f.with[word] = !f.with[word] // So it takes away the offset that a zone's name has added.
		} else if slices.Contains(modifiers, word) {
			f.with[word] = true
		} else if zone, err := time.LoadLocation(word); err == nil {
			f.Zone, f.with["zone"] = zone, true
		} else {
			return false, fmt.Errorf("%q is not a format, a modifier or a time zone", word)
		}
	}
	return hasLayout, nil
}

// Words splits one of logcat's lists.
func Words(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return r == ',' || r == ' ' || r == '\t' })
}

// Append adds an entry's lines. Whatever it says, it cannot pass for another entry or drive a terminal.
func (f Format) Append(out []byte, e entry.Entry) []byte {
	text, layout := f.Text(e), layouts[f.layout]
	tag := f.escape(text.Tag)
	if f.layout != "process" {
		tag = fmt.Sprintf("%-8s", tag)
	}
	fill := func(pattern string) string {
		if pattern == "" {
			return ""
		}
		// The first ": " of a line ends its prefix.
		return fmt.Sprintf(pattern, f.time(e.Time()), f.user(e.UID), e.PID, e.TID, text.Priority, strings.ReplaceAll(tag, ": ", `\x3a `))
	}
	before, after := fill(layout.before), fill(layout.after)
	var color, plain string
	if f.with["color"] {
		color, plain = "\x1b[39m", "\x1b[0m"
		if code, ok := colors[text.Priority]; ok {
			color = "\x1b[" + strconv.Itoa(code) + "m"
		}
	}
	if f.layout == "long" {
		out, before = append(out, color+before+plain+"\n"...), ""
	}
	for line := range strings.SplitSeq(strings.TrimSuffix(text.Message, "\n"), "\n") {
		line = f.escape(strings.TrimSuffix(line, "\r"))
		if f.layout == "long" && (strings.HasPrefix(line, "[ ") || strings.HasPrefix(line, "--------- ")) {
			line = " " + line
		}
		out = append(out, color+before+line+after+plain+"\n"...)
	}
	if f.layout == "long" {
		out = append(out, '\n')
	}
	return out
}

func (f Format) escape(text string) string {
	if f.with["printable"] {
		text = strings.ReplaceAll(text, `\`, `\\`)
	}
	return console.EscapeKeepingTabs(text)
}

func (f Format) time(when time.Time) string {
	when = when.In(f.Zone)
	whole, fraction := when.Format("01-02 15:04:05"), when.Nanosecond()
	switch {
	case f.with["monotonic"]:
		since := max(when.Sub(f.Booted), 0)
		whole, fraction = fmt.Sprintf("%6d", since/time.Second), int(since%time.Second)
	case f.with["epoch"]:
		whole = fmt.Sprintf("%19d", when.Unix())
	case f.with["year"]:
		whole = when.Format(time.DateTime)
	}
	digits := fmt.Sprintf("%09d", fraction)
	if !f.with["nsec"] && f.with["usec"] {
		digits = digits[:6]
	} else if !f.with["nsec"] {
		digits = digits[:3]
	}
	if f.with["zone"] && !f.with["monotonic"] && !f.with["epoch"] {
		digits += when.Format(" -0700")
	}
	return whole + "." + digits
}

func (f Format) user(uid ids.UID) string {
	if !f.with["uid"] {
		return ""
	}
	user, separator := strconv.FormatUint(uint64(uid), 10), ":"
	for name, id := range ids.Android() {
		if ids.UID(id) == uid && len(name) <= 5 {
			user = name
		}
	}
	if f.layout == "threadtime" {
		separator = " "
	}
	return fmt.Sprintf("%5s%s", user, separator)
}

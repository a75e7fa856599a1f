package capture

import (
	"strings"
	"unicode/utf8"
)

// lineBuffer joins reads into whole lines.
type lineBuffer struct {
	partial string
	// cut says that partial was passed on as it was, so a newline now adds no line.
	cut bool
}

// add takes in what was read, and returns the lines that are now whole, each with
// its newline. A line of more than limit bytes becomes several.
func (b *lineBuffer) add(data string, limit int) string {
	if b.cut {
		data, b.cut = strings.TrimPrefix(strings.TrimPrefix(data, "\r"), "\n"), false
	}
	var lines strings.Builder
	for line := range strings.Lines(b.partial + data) {
		for len(strings.TrimSuffix(line, "\n")) > limit {
			end := charStart(line, limit)
			lines.WriteString(line[:end] + "\n")
			line = line[end:]
		}
		b.partial = ""
		if strings.HasSuffix(line, "\n") {
			lines.WriteString(line)
		} else {
			b.partial = strings.Clone(line)
		}
	}
	return lines.String()
}

// finish gives up waiting for the end of a line, and returns it as add does.
func (b *lineBuffer) finish() string {
	if b.partial == "" {
		return ""
	}
	line := b.partial + "\n"
	b.partial, b.cut = "", true
	return line
}

// charStart moves an index back to the start of its character, if the text is UTF-8 there.
func charStart(text string, at int) int {
	for i := at; i > at-utf8.UTFMax; i-- {
		if utf8.RuneStart(text[i]) {
			return i
		}
	}
	return at
}

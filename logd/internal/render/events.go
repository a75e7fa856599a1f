package render

import (
	"cmp"
	"os"
	"strings"

	"github.com/initkit/initkit/internal/textfile"
	"github.com/initkit/initkit/logd/internal/entry"
)

// EventTags is the file that names the binary events, in lines such as "2722 battery_level (level|1|6)".
const EventTags = "/system/etc/event-log-tags"

// EventNames holds the name of each event by its number, in decimal.
type EventNames map[string]string

// ReadEventNames returns none if there is no such file.
func ReadEventNames(path string) EventNames {
	data, _ := os.ReadFile(path)
	text, _ := textfile.Decode(data) // Without names, the numbers are shown.
	names := EventNames{}
	for _, line := range textfile.Lines(text) {
		if words := strings.Fields(line); len(words) > 1 {
			name, _, _ := strings.Cut(words[1], "(")
			names[words[0]] = name
		}
	}
	return names
}

// Text returns what an entry says. An event's tag is its name, or else its number in brackets.
func (f Format) Text(e entry.Entry) entry.Text {
	text := e.Text()
	if e.Buffer.Binary() {
		text.Tag = cmp.Or(f.EventNames[text.Tag], "["+text.Tag+"]")
	}
	return text
}

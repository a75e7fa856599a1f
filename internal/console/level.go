package console

import "strings"

// Level is a message's importance, in the kernel's numbers.
type Level byte

// The levels.
const (
	Error   Level = 3
	Warning Level = 4
	Info    Level = 6
	Debug   Level = 7
)

// LevelsVariable is set for a daemon whose stderr leads to the log. It then begins each line with its level.
const LevelsVariable = "INITKIT_LOG_LEVELS"

// mark returns the level as it begins a line, in the kernel's form: <4>.
func (l Level) mark() string { return string([]byte{'<', '0' + byte(l), '>'}) }

// CutLevel returns a daemon's line without its level. One that has none, such as a panic's, is a warning.
func CutLevel(line string) (Level, string) {
	if len(line) >= 3 && line[0] == '<' && line[1] >= '0' && line[1] <= '7' && line[2] == '>' {
		return Level(line[1] - '0'), line[3:]
	}
	return Warning, line
}

// WithoutLevels returns a daemon's lines as the console shows them.
func WithoutLevels(lines string) string {
	var out strings.Builder
	for line := range strings.Lines(lines) {
		_, text := CutLevel(line)
		out.WriteString(text)
	}
	return out.String()
}

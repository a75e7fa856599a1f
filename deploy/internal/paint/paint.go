// Package paint colours text for a terminal, and leaves it plain for all else.
package paint

import (
	"io"
	"os"

	"golang.org/x/term"
)

// Palette colours text. The zero value leaves it plain.
type Palette struct{ on bool }

// For returns the palette for a stream. It has colours if the stream is a
// terminal that can show them, unless NO_COLOR is set.
func For(w io.Writer) Palette {
	file, ok := w.(*os.File)
	return Palette{ok && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb" && term.IsTerminal(int(file.Fd()))}
}

// Red is for errors.
func (p Palette) Red(text string) string { return p.with("1;31", text) }

// Yellow is for warnings.
func (p Palette) Yellow(text string) string { return p.with("1;33", text) }

// Green is for what is well, or would make it so.
func (p Palette) Green(text string) string { return p.with("32", text) }

// Bold is for what the eye should find first.
func (p Palette) Bold(text string) string { return p.with("1", text) }

// Dim is for what it may pass over.
func (p Palette) Dim(text string) string { return p.with("2", text) }

func (p Palette) with(style, text string) string {
	if !p.on || text == "" {
		return text
	}
	return "\x1b[" + style + "m" + text + "\x1b[0m"
}

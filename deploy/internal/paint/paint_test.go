package paint

import (
	"io"
	"os"
	"strings"
	"testing"

	"github.com/creack/pty"
)

func TestColourIsOnlyForATerminal(t *testing.T) {
	master, terminal, err := pty.Open()
	if err != nil {
		t.Skip(err)
	}
	defer master.Close()
	defer terminal.Close()
	file, err := os.Create(t.TempDir() + "/out")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	for _, c := range []struct {
		name          string
		to            io.Writer
		noColor, term string
		want          string
	}{
		{"terminal", terminal, "", "xterm", "\x1b[1;31mx\x1b[0m"},
		{"NO_COLOR", terminal, "1", "xterm", "x"},
		{"dumb terminal", terminal, "", "dumb", "x"},
		{"file", file, "", "xterm", "x"},
		{"buffer", new(strings.Builder), "", "xterm", "x"},
	} {
		t.Setenv("NO_COLOR", c.noColor)
		t.Setenv("TERM", c.term)
		if got := For(c.to).Red("x"); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

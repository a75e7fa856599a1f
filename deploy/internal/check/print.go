package check

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"github.com/initkit/initkit/deploy/internal/paint"
	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/rc"
)

// The most bytes that are shown.
const (
	longestMessage = 600
	longestSource  = 160
)

// shorten keeps the end too, where a message has its fix.
func shorten(text string, most int) string {
	if len(text) <= most {
		return text
	}
	return strings.ToValidUTF8(text[:most/2]+" ... "+text[len(text)-most/2:], "")
}

// Print writes each finding, with its source line.
func (r Report) Print(to io.Writer) error {
	p, out := paint.For(to), bufio.NewWriter(to)
	for _, f := range r.Findings {
		severity := p.Yellow
		if f.Severity == rc.Error {
			severity = p.Red
		}
		at := rc.Position{File: console.Escape(f.File), Line: f.Line}
		fmt.Fprintf(out, "%s %s %s %s\n", p.Bold(at.String()+":"), severity(string(f.Severity)+":"), console.Escape(f.Message), p.Dim("["+string(f.Code)+"]"))
		if f.Line > 0 {
			fmt.Fprintf(out, "%s %s\n", p.Dim(fmt.Sprintf("%5d |", f.Line)), console.Escape(shorten(strings.ReplaceAll(f.source, "\t", "    "), longestSource)))
		}
	}
	return out.Flush()
}

// Summary counts the findings and the files.
func (r Report) Summary() string {
	count := func(n int, what string) string {
		if n != 1 {
			what += "s"
		}
		return fmt.Sprint(n, " ", what)
	}
	return fmt.Sprintf("%s and %s in %s", count(r.Count(rc.Error), "error"), count(r.Count(rc.Warning), "warning"), count(len(r.Files), "file"))
}

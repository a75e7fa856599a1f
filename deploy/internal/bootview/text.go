package bootview

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/initkit/initkit/internal/console"
	pb "github.com/initkit/initkit/proto/supervisor/v1"
)

// listed is the length of a list of the slowest, or of the greatest changes.
const listed = 10

// brief gives a time with about three digits.
func brief(d time.Duration) string {
	switch ms := float64(d) / float64(time.Millisecond); {
	case d.Abs() >= time.Second:
		return fmt.Sprintf("%.2f s", d.Seconds())
	case d.Abs() >= 100*time.Millisecond:
		return fmt.Sprintf("%.0f ms", ms)
	default:
		return fmt.Sprintf("%.1f ms", ms)
	}
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func (b *Boot) headline() string {
	var unready []string
	for _, s := range b.unready {
		unready = append(unready, s.GetName())
	}
	switch {
	case b.booting:
		return "The boot is not over after " + brief(b.end)
	case len(b.waitsFor) > 0:
		return fmt.Sprintf("The boot is not over after %s, and waits for %s", brief(b.end), someOf(b.waitsFor))
	case len(unready) > 0:
		return fmt.Sprintf("The boot ended after %s, but %s never became ready", brief(b.end), someOf(unready))
	}
	return "The boot took " + brief(b.end)
}

func someOf(names []string) string { return console.Escape(console.FirstFew(names)) }

func (b *Boot) totals() string {
	text := count(len(b.commands()), "command") + " and " + count(len(b.services), "service")
	if !b.booting && brief(b.emptied) != brief(b.end) {
		text += "; the queue ran empty at " + brief(b.emptied)
	}
	if b.incomplete {
		text += "; some of its events are not kept"
	}
	return text
}

// describe says what took a span's time.
func (s span) describe() string {
	text := s.GetName()
	switch s.GetKind() {
	case pb.Span_KIND_EVENT:
		text += ": " + s.GetDetail()
	case pb.Span_KIND_ACTION:
		text = "on " + text
	case pb.Span_KIND_WAITING:
		text += " is " + s.GetDetail()
	case pb.Span_KIND_LAUNCHING:
		text += " is launched"
	case pb.Span_KIND_PREPARING:
		text += " gets ready"
	case pb.Span_KIND_RUNNING:
		text += " runs"
	case pb.Span_KIND_IDLE:
		text = s.GetDetail()
	default:
	}
	return text
}

// outcome is what follows describe where there is room.
func (s span) outcome() string {
	switch {
	case s.GetError() != "":
		return ": " + s.GetError()
	case s.GetUnfinished() && !s.is(pb.Span_KIND_RUNNING):
		return " (not finished)"
	}
	return ""
}

func (s span) line() string {
	if s.place() == "" {
		return s.describe() + s.outcome()
	}
	return s.place() + ": " + s.describe() + s.outcome()
}

func whyUnready(s *pb.Span) string {
	switch {
	case s.GetError() != "":
		return s.GetName() + ": " + s.GetError()
	case s.GetKind() == pb.Span_KIND_WAITING:
		return s.GetName() + ": " + s.GetDetail()
	case s.GetUnfinished():
		return s.GetName() + ": it runs, and has not said that it is ready"
	}
	return s.GetName() + ": it ended, and had not said that it was ready"
}

// table has columns of figures, and a last one of text.
type table struct{ *tabwriter.Writer }

func newTable(out io.Writer) table {
	return table{tabwriter.NewWriter(out, 0, 0, 2, ' ', tabwriter.AlignRight)}
}

func (t table) row(text string, figures ...string) {
	fmt.Fprintf(t, "%s\t  %s\n", strings.Join(figures, "\t"), console.Escape(text))
}

// WriteText lists the slowest commands and the critical path.
func (b *Boot) WriteText(out io.Writer) error {
	t := newTable(out)
	fmt.Fprintf(t, "%s: %s.\n", b.headline(), b.totals())
	if len(b.unready) > 0 {
		fmt.Fprint(t, "\nNot ready:\n")
	}
	for _, s := range b.unready {
		fmt.Fprintf(t, "  %s\n", console.Escape(whyUnready(s)))
	}
	fmt.Fprint(t, "\nThe slowest commands:\n")
	t.row("COMMAND", "AT", "TOOK")
	commands := b.commands()
	slices.SortStableFunc(commands, func(x, y span) int { return cmp.Compare(y.took(), x.took()) })
	for _, c := range commands[:min(len(commands), listed)] {
		t.row(c.line(), brief(c.from), brief(c.took()))
	}
	fmt.Fprint(t, "\nThe critical path:\n")
	t.row("STEP", "AT", "TOOK", "SHARE")
	for _, s := range b.path {
		t.row(s.line(), brief(s.from), brief(s.took()), fmt.Sprintf("%.0f%%", 100*float64(s.took())/float64(max(b.end, 1))))
	}
	return t.Flush()
}

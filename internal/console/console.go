// Package console writes a daemon's messages for the person at the console:
// one line each, which no quoted text can break out of.
package console

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode/utf8"
)

const (
	// backlog is how many lines may wait for a slow console.
	backlog = 4096
	// maxLine is where a line is cut, so that the backlog is bounded in bytes too.
	maxLine = 2048
)

// Log writes lines of the form "name: message". It never blocks its caller: a
// console that is stuck costs lines, which are counted, and stalls no daemon.
type Log struct {
	name string
	out  io.Writer

	mu      sync.Mutex
	shared  *shared // Nil unless the messages go to the log as well.
	marked  bool
	lines   []string
	dropped int
	drained chan struct{} // Non-nil while a writer runs; closed when it ends.
}

// New returns a log for the program called name.
func New(name string, out io.Writer) *Log { return &Log{name: name, out: out} }

// MarkLevels begins each later line with its level.
func (l *Log) MarkLevels() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.marked = true
}

// Printf queues a warning, which is what most of a daemon's messages are.
func (l *Log) Printf(format string, args ...any) { l.Print(Warning, fmt.Sprintf(format, args...)) }

// Errorf queues an error.
func (l *Log) Errorf(format string, args ...any) { l.Print(Error, fmt.Sprintf(format, args...)) }

// Report queues an error.
func (l *Log) Report(err error) { l.Errorf("%v", err) }

// Record sends a message to the log, and not to the console.
func (l *Log) Record(level Level, text string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.shared != nil {
		l.shared.send(l.name, level, oneLine(text))
	}
}

func oneLine(text string) string {
	if len(text) > maxLine {
		text = strings.ToValidUTF8(text[:maxLine], "") + "..."
	}
	return Escape(text)
}

// Print queues one line.
func (l *Log) Print(level Level, text string) {
	text = oneLine(text)
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.shared != nil {
		l.shared.send(l.name, level, text)
	}
	if len(l.lines) >= backlog {
		l.dropped++
		return
	}
	l.lines = append(l.lines, l.line(level, text))
	if l.drained == nil {
		l.drained = make(chan struct{})
		go l.drain()
	}
}

func (l *Log) line(level Level, text string) string {
	line := l.name + ": " + text + "\n"
	if l.marked {
		return level.mark() + line
	}
	return line
}

// Logf is [Log.Printf], for a package whose tests read each line as it is written.
type Logf func(format string, args ...any)

// Report logs an error as one line.
func (f Logf) Report(err error) { f("%v", err) }

func (l *Log) drain() {
	for {
		l.mu.Lock()
		lines := l.lines
		if l.dropped > 0 {
			lines = append(lines, l.line(Warning, strconv.Itoa(l.dropped)+" messages were dropped because the console is slow"))
		}
		l.lines, l.dropped = nil, 0
		if len(lines) == 0 {
			close(l.drained)
			l.drained = nil
			l.mu.Unlock()
			return
		}
		l.mu.Unlock()
		for _, line := range lines {
			_, _ = io.WriteString(l.out, line) // There is nowhere to report it.
		}
	}
}

// Flush waits, for a second at most, until the queued lines are written.
func (l *Log) Flush() {
	l.mu.Lock()
	drained := l.drained
	l.mu.Unlock()
	if drained == nil {
		return
	}
	select {
	case <-drained:
	case <-time.After(time.Second):
	}
}

// Escape spells out control characters and invalid UTF-8 as Go does, so that
// the text stays on one line and cannot drive a terminal.
func Escape(text string) string {
	var out strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if strconv.IsGraphic(r) && (r != utf8.RuneError || size > 1) {
			out.WriteString(text[:size])
		} else {
			quoted := strconv.Quote(text[:size])
			out.WriteString(quoted[1 : len(quoted)-1])
		}
		text = text[size:]
	}
	return out.String()
}

// EscapeKeepingTabs is [Escape] for the text of a log, which tabs lay out and cannot harm.
func EscapeKeepingTabs(text string) string {
	cells := strings.Split(text, "\t")
	for i, cell := range cells {
		cells[i] = Escape(cell)
	}
	return strings.Join(cells, "\t")
}

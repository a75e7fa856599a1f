package capture

import (
	"io"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/initkit/initkit/internal/console"
)

// stallTime is how long the console may take over one write before it counts as stuck.
const stallTime = time.Second

// mirror copies output to the console. It waits for a console that is moving, so
// that nothing is lost. One that is stuck costs lines, which are counted.
type mirror struct {
	log *console.Log

	mu      sync.Mutex
	writing bool
	dropped int
}

func (m *mirror) write(out io.Writer, lines string) {
	for lines != "" && m.begin(lines) {
		piece := firstPiece(lines)
		lines = lines[len(piece):]
		progress := make(chan struct{}, len(piece)/console.AtomicWrite+1)
		go func() {
			defer close(progress)
			for part := range slices.Chunk([]byte(piece), console.AtomicWrite) {
				_, _ = out.Write(part) // There is nowhere to report it.
				progress <- struct{}{}
			}
			m.finish()
		}()
		for moving := true; moving; {
			select {
			case _, moving = <-progress:
			case <-time.After(stallTime):
				moving = false
			}
		}
	}
}

// firstPiece returns the whole lines that fit one atomic write, so that no daemon's
// message lands inside one; or else the first line, which is longer.
func firstPiece(lines string) string {
	if end := strings.LastIndexByte(lines[:min(len(lines), console.AtomicWrite)], '\n'); end >= 0 {
		return lines[:end+1]
	}
	if end := strings.IndexByte(lines, '\n'); end >= 0 {
		return lines[:end+1]
	}
	return lines
}

// begin reports whether the console is free. If not, it counts the rest as dropped.
func (m *mirror) begin(rest string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.writing {
		m.dropped += strings.Count(rest, "\n")
		return false
	}
	m.writing = true
	return true
}

func (m *mirror) finish() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.dropped > 0 {
		m.log.Printf("%d lines of output were not shown because the console was stuck", m.dropped)
	}
	m.writing, m.dropped = false, 0
}

package capture

import (
	"io"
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

func (m *mirror) write(out io.Writer, data string) {
	for data != "" {
		piece := firstPiece(data)
		if !m.begin(data) {
			return
		}
		data = data[len(piece):]
		done := make(chan struct{})
		go func() {
			defer close(done)
			_, _ = io.WriteString(out, piece) // There is nowhere to report it.
			m.finish()
		}()
		select {
		case <-done:
		case <-time.After(stallTime):
		}
	}
}

// firstPiece returns whole lines for one atomic write, so that no daemon's message lands inside one.
func firstPiece(data string) string {
	piece := data[:min(len(data), console.AtomicWrite)]
	if end := strings.LastIndexByte(piece, '\n'); end >= 0 && len(piece) < len(data) {
		return piece[:end+1]
	}
	return piece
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

package capture

import (
	"io"
	"strings"
	"sync"
	"time"

	"github.com/initkit/initkit/internal/console"
)

// spillSize bounds the lines that wait for the console. As much again may be on its way there.
const spillSize = 128 << 10

// spill copies lines to the console and never waits for it. Those that find no room are counted.
type spill struct {
	log *console.Log
	out io.Writer

	mu      sync.Mutex
	waiting []byte
	dropped int
	drained chan struct{} // Nil unless a goroutine is writing.
}

func (s *spill) add(lines string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.waiting)+len(lines) > spillSize {
		s.dropped += strings.Count(lines, "\n")
	} else {
		s.waiting = append(s.waiting, lines...)
	}
	if s.drained == nil && lines != "" {
		s.drained = make(chan struct{})
		go s.drain()
	}
}

func (s *spill) drain() {
	for {
		s.mu.Lock()
		lines, dropped := string(s.waiting), s.dropped
		if s.waiting, s.dropped = nil, 0; lines == "" && dropped == 0 {
			close(s.drained)
			s.drained = nil
			s.mu.Unlock()
			return
		}
		s.mu.Unlock()
		for lines != "" {
			piece := firstPiece(lines)
			_, _ = io.WriteString(s.out, piece) // There is nowhere to report it.
			lines = lines[len(piece):]
		}
		if dropped > 0 {
			s.log.Printf("%d lines of output were not shown because the console is slow", dropped)
		}
	}
}

// flush waits until all is written, but no longer than for a console that is stuck.
func (s *spill) flush() {
	s.mu.Lock()
	drained := s.drained
	s.mu.Unlock()
	if drained != nil {
		select {
		case <-drained:
		case <-time.After(stallTime):
		}
	}
}

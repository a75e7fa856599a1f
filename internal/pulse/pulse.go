// Package pulse is how propd and supervisord prove to PID 1 that they do not hang.
//
// There is no heartbeat, since an idle device is to sleep. A daemon says when it
// begins to work. A little later PID 1 asks for an answer, which the daemon can give
// only between two pieces of work. Then both are silent until there is more.
package pulse

import (
	"os"
	"runtime/debug"
	"sync"

	"github.com/initkit/initkit/internal/initlink"
	"github.com/initkit/initkit/internal/sockets"
)

// Pulse belongs to whatever does the daemon's work: a goroutine, or the holder of
// a lock. The zero value is for a daemon that nothing watches.
type Pulse struct {
	// Asked delivers PID 1's questions. Call Answer for each.
	Asked <-chan struct{}

	link *initlink.Link
	// resting is set while PID 1 has no cause to ask.
	resting bool
}

// Open returns the pulse that PID 1 has handed to the daemon, if it has.
func Open(daemon string) (Pulse, error) {
	file, err := sockets.Inherited(initlink.PulseVariable)
	if file == nil {
		return Pulse{}, err
	}
	keepLastWords(initlink.CrashFile(daemon))
	return On(initlink.From(file)), nil
}

// On returns the pulse for a link.
func On(link initlink.Link) Pulse {
	asked := make(chan struct{})
	go func() {
		for m, err := link.Receive(); err == nil; m, err = link.Receive() {
			if m.Kind == initlink.Ping {
				asked <- struct{}{}
			}
		}
	}()
	return Pulse{Asked: asked, link: &link, resting: true}
}

// keepLastWords has the runtime copy its dump to a file, which the successor gives its final name.
func keepLastWords(path string) {
	pending := path + ".new"
	if info, err := os.Stat(pending); err == nil && info.Size() > 0 {
		_ = os.Rename(pending, path) // The console has the dump too.
	}
	if file, err := os.OpenFile(pending, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600); err == nil {
		_ = debug.SetCrashOutput(file, debug.CrashOptions{})
		_ = file.Close() // The runtime has its own copy.
	}
}

// Begin comes before each piece of work. All but one a second cost a single test.
func (p *Pulse) Begin() {
	if p.resting {
		p.resting = false
		_ = p.link.Send(initlink.Message{Kind: initlink.Working}) // It fails only if PID 1 has gone.
	}
}

// Answer says that no work is under way.
func (p *Pulse) Answer() {
	p.resting = true
	_ = p.link.Send(initlink.Message{Kind: initlink.Pong}) // As above.
}

// Mutex is a lock whose holders are a daemon's work. Until Watch, it is a plain one.
type Mutex struct {
	mu    sync.Mutex
	pulse Pulse
}

// Lock takes the lock.
func (m *Mutex) Lock() {
	m.mu.Lock()
	m.pulse.Begin()
}

// Unlock releases it.
func (m *Mutex) Unlock() { m.mu.Unlock() }

// Watch answers PID 1 from now on, for as long as the lock can be had.
func (m *Mutex) Watch(p Pulse) {
	if p.Asked == nil {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.pulse = p
	m.pulse.Begin() // PID 1 learns that this program can start.
	go func() {
		for range p.Asked {
			m.mu.Lock()
			m.pulse.Answer()
			m.mu.Unlock()
		}
	}()
}

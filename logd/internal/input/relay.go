package input

import (
	"context"
	"fmt"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/intake"
	"github.com/initkit/initkit/internal/logrelay"
	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/logd/internal/store"
)

// relayMark is the number of the last Lines or Datagram.
const relayMark store.Mark = "relay"

// Relay fetches the services' output, and what was sent to the sockets, from supervisord.
type Relay struct {
	socket    string
	store     *store.Store
	datagrams Datagrams

	mu sync.Mutex
	// conn is nil while there is no supervisord to talk to.
	conn           net.Conn
	asked, flushed uint64
	answered       chan struct{} // Closed and replaced when flushed or conn changes.
}

// NewRelay returns the input for the socket at path.
func NewRelay(path string, to Datagrams) *Relay {
	r := &Relay{socket: path, store: to.Store, datagrams: to, answered: make(chan struct{})}
	r.connect() // Before the first reader can ask for a Sync.
	return r
}

func (r *Relay) connect() {
	conn, _ := net.Dial("unixpacket", r.socket) // A logd that was started by hand may have no supervisord.
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.conn = conn; r.flushed < r.asked {
		r.ask()
	}
	r.announce()
}

func (r *Relay) ask() {
	if conn, flush := r.conn, (logrelay.Message{Kind: logrelay.Flush, Number: r.asked}); conn != nil {
		// A stuck supervisord must not hold up the readers. If it dies, its successor is asked again.
		go func() { _, _ = conn.Write(flush.Encode()) }()
	}
}

func (r *Relay) announce() {
	close(r.answered)
	r.answered = make(chan struct{})
}

// Run reads until ctx ends. PID 1 holds the socket, so a new connection waits there
// for the next supervisord. Where there is no socket, it is tried ever more rarely.
func (r *Relay) Run(ctx context.Context) error {
	for delay := time.Millisecond; ; r.connect() {
		if r.conn != nil {
			r.receive(ctx, r.conn)
			delay = time.Millisecond
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(delay):
			delay *= 2
		}
	}
}

// Sync takes in what has been written so far, unless ctx ends first.
func (r *Relay) Sync(ctx context.Context) {
	r.mu.Lock()
	defer r.mu.Unlock()
	// There is one Flush at a time. One that is under way may have begun too early.
	for wanted := r.asked + 1; r.flushed < wanted && r.conn != nil && ctx.Err() == nil; r.mu.Lock() {
		if r.flushed == r.asked {
			r.asked++
			r.ask()
		}
		answered := r.answered
		r.mu.Unlock()
		select {
		case <-answered:
		case <-ctx.Done():
		}
	}
}

func (r *Relay) receive(ctx context.Context, conn net.Conn) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	packet := make([]byte, logrelay.MaxSize)
	for {
		n, err := conn.Read(packet)
		if err != nil {
			return
		}
		switch m, _ := logrelay.Decode(packet[:n]); m.Kind {
		case logrelay.Lines:
			r.addLines(m)
		case logrelay.Datagram:
			r.addDatagram(m)
		case logrelay.Lost:
			r.addLoss(m)
		case logrelay.Flushed:
			r.mu.Lock()
			r.flushed = m.Number
			r.announce()
			r.mu.Unlock()
		default:
		}
		// Whatever it was, supervisord learns from this that there is room again.
		_, _ = conn.Write(logrelay.Message{Kind: logrelay.Taken, Number: r.store.Mark(relayMark)}.Encode())
	}
}

func captured(m logrelay.Message) entry.Entry {
	e := entry.Entry{Buffer: entry.Main, PID: int32(m.PID), TID: uint32(m.PID), UID: m.Source.UID, Captured: true}
	if m.Source.Daemon {
		e.Buffer = entry.System
	}
	return e
}

func (r *Relay) addLines(m logrelay.Message) {
	if m.Number <= r.store.Mark(relayMark) {
		return
	}
	e, update := captured(m).At(m.Time), store.Update{Mark: relayMark, Value: m.Number}
	for line := range strings.SplitSeq(m.Text, "\n") {
		text := entry.Text{Priority: entry.Info, Tag: m.Source.Tag, Message: strings.TrimSuffix(line, "\r")}
		if m.Source.Daemon {
			level, message := console.CutLevel(text.Message)
			text.Priority = severities[level]
			text.Message = strings.TrimPrefix(message, m.Source.Tag+": ")
		}
		update.Entries = append(update.Entries, e.Saying(text)...)
	}
	r.store.Pace()
	r.store.Add(update)
}

func (r *Relay) addDatagram(m logrelay.Message) {
	if m.Number > r.store.Mark(relayMark) {
		d := intake.Datagram{Data: []byte(m.Text), PID: int32(m.PID), UID: m.Source.UID, GID: m.GID, Sent: m.Time}
		r.datagrams.add(m.Source.Tag, d, relayMark, m.Number)
	}
}

func (r *Relay) addLoss(m logrelay.Message) {
	mark := store.Mark(fmt.Sprintf("lost/%d %t:%s", m.Source.UID, m.Source.Daemon, m.Source.Tag))
	if known := r.store.Mark(mark); m.Number > known {
		// It is a warning, which no line of a service can be.
		text := entry.Text{Priority: entry.Warn, Tag: m.Source.Tag, Message: fmt.Sprintf("[%d lines were dropped before logd took them]", m.Number-known)}
		r.store.Add(store.Update{Entries: captured(m).At(time.Now()).Saying(text), Mark: mark, Value: m.Number, Dropped: m.Number - known})
	}
}

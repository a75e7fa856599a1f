package grpcserve

import (
	"math"
	"net"
	"sync"
	"time"

	"golang.org/x/net/http2"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/ids"
)

const (
	// What gRPC keeps for a call and for a frame, beyond their bytes.
	callCost, frameCost = 4 << 10, 128
	// farewellTime is how long a client that is over the quota has to make room for the reason.
	farewellTime = time.Second
)

// byteQuotas count what users have sent, and what the daemon keeps for them.
type byteQuotas struct{ sent, kept gate.Quota }

func newByteQuotas(perUser, total int) *byteQuotas {
	return &byteQuotas{gate.Quota{PerUser: perUser, Total: total}, gate.Quota{PerUser: perUser, Total: total}}
}

// meter counts what a user has sent, from a call's first byte until its status has left.
//
// gRPC bounds the size of a request and the number of calls, whose product is more than a small
// device has. It gathers a request before any handler sees it, so the count is made on the wire.
type meter struct {
	net.Conn
	uid    ids.UID
	quotas *byteQuotas

	// writing is held during a write, so that the farewell does not land inside a frame.
	writing sync.Mutex
	in, out frames

	mu sync.Mutex
	// held has the bytes of each call by its stream, and is nil once the connection is closed.
	held    map[uint32]int
	answers map[*[]byte]int
}

func newMeter(conn net.Conn, uid ids.UID, quotas *byteQuotas) *meter {
	return &meter{
		Conn: conn, uid: uid, quotas: quotas, in: frames{skip: len(http2.ClientPreface)},
		held: map[uint32]int{}, answers: map[*[]byte]int{},
	}
}

// Read ends the connection if what it has read is more than the user may have.
func (m *meter) Read(data []byte) (int, error) {
	n, err := m.Conn.Read(data)
	fits := true
	m.in.scan(data[:n], func(h http2.FrameHeader) { fits = fits && m.received(h) })
	if !fits {
		return 0, m.refuse()
	}
	return n, err
}

func (m *meter) received(h http2.FrameHeader) (fits bool) {
	if h.Type == http2.FrameRSTStream {
		m.release(h.StreamID)
		return true
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	cost := frameCost + int(h.Length)
	switch _, open := m.held[h.StreamID]; {
	case h.Type == http2.FrameHeaders && m.held != nil:
		cost += callCost
	case !open || h.Type != http2.FrameData && h.Type != http2.FrameContinuation:
		return true // gRPC keeps nothing of it.
	}
	if fits = m.quotas.sent.Add(m.uid, cost); fits {
		m.held[h.StreamID] += cost
	}
	return fits
}

func (m *meter) Write(data []byte) (int, error) {
	m.writing.Lock()
	defer m.writing.Unlock()
	// First, so that a client that has its answer also has its room back.
	m.out.scan(data, func(h http2.FrameHeader) {
		if h.Type == http2.FrameRSTStream || h.Type == http2.FrameHeaders && h.Flags.Has(http2.FlagHeadersEndStream) {
			m.release(h.StreamID)
		}
	})
	return m.Conn.Write(data)
}

func (m *meter) release(stream uint32) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.quotas.sent.Remove(m.uid, m.held[stream])
	delete(m.held, stream)
	m.forgetStrays()
}

// forgetStrays is for an answer that crosses its call's end, which gRPC drops and does not free.
func (m *meter) forgetStrays() {
	if len(m.held) == 0 {
		for data := range m.answers {
			m.forgetAnswer(data)
		}
	}
}

// refuse closes the connection, with a reason that the client adds to the error of each call.
func (m *meter) refuse() error {
	refusal := m.quotas.sent.Refusal(m.uid, "bytes of requests under way")
	_ = m.SetWriteDeadline(time.Now().Add(farewellTime)) // It fails only once the connection is closed.
	m.writing.Lock()
	defer m.writing.Unlock()
	if m.out.between() {
		_ = http2.NewFramer(m.Conn, nil).WriteGoAway(math.MaxInt32, http2.ErrCodeEnhanceYourCalm, []byte(refusal.Error())) // It may not be listening.
	}
	_ = m.Close()
	return refusal
}

// Close returns the connection's calls to the quota.
func (m *meter) Close() error {
	m.mu.Lock()
	for _, bytes := range m.held {
		m.quotas.sent.Remove(m.uid, bytes)
	}
	m.held = nil
	m.forgetStrays()
	m.mu.Unlock()
	return m.Conn.Close()
}

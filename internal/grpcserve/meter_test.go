package grpcserve

import (
	"bytes"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/http2"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/must"
)

const user = 1000

// wire is a connection whose two directions are buffers.
type wire struct {
	net.Conn
	in, out bytes.Buffer
}

func (w *wire) Read(data []byte) (int, error)  { return w.in.Read(data) }
func (w *wire) Write(data []byte) (int, error) { return w.out.Write(data) }
func (*wire) SetWriteDeadline(time.Time) error { return nil }
func (*wire) Close() error                     { return nil }

func isEmpty(q *gate.Quota) bool {
	if !q.Add(user, q.PerUser) {
		return false
	}
	defer q.Remove(user, q.PerUser)
	return !q.Add(user, 1)
}

func TestEachEndOfACallGivesItsBytesBack(t *testing.T) {
	for name, end := range map[string]func(client, server *http2.Framer, m *meter) error{
		"a status": func(_, server *http2.Framer, _ *meter) error {
			return server.WriteHeaders(http2.HeadersFrameParam{StreamID: 1, EndStream: true})
		},
		"the server's reset": func(_, server *http2.Framer, _ *meter) error { return server.WriteRSTStream(1, 0) },
		"the client's reset": func(client, _ *http2.Framer, _ *meter) error { return client.WriteRSTStream(1, 0) },
		"the close":          func(_, _ *http2.Framer, m *meter) error { return m.Close() },
	} {
		w := new(wire)
		m := newMeter(w, user, newByteQuotas(1<<20, 1<<20))
		quota := &m.quotas.sent
		client, server := http2.NewFramer(&w.in, nil), http2.NewFramer(m, nil)
		w.in.WriteString(http2.ClientPreface)
		must.Do(client.WriteHeaders(http2.HeadersFrameParam{StreamID: 1}))
		must.Do(client.WriteData(1, false, make([]byte, 9000)))
		must.Get(io.ReadAll(m))
		must.Do(server.WriteHeaders(http2.HeadersFrameParam{StreamID: 1}))
		if quota.Add(user, quota.PerUser-9000) {
			t.Errorf("%s: a call that is under way is not counted", name)
		}
		must.Do(end(client, server, m))
		must.Do(client.WriteData(1, false, make([]byte, 9000))) // It was on its way.
		if must.Get(io.ReadAll(m)); !isEmpty(quota) {
			t.Errorf("%s: bytes are still counted", name)
		}
	}
}

func TestTheReasonForARefusalIsNotPutInsideAFrame(t *testing.T) {
	for _, written := range []string{"", "\x00\x00", "\x00\x00\x02\x00\x00\x00\x00\x00\x01x"} {
		w := new(wire)
		m := newMeter(w, user, newByteQuotas(1, 1))
		w.in.WriteString(http2.ClientPreface)
		must.Do(http2.NewFramer(&w.in, nil).WriteHeaders(http2.HeadersFrameParam{StreamID: 1}))
		must.Get(io.WriteString(m, written))
		passed, err := io.ReadAll(m)
		if len(passed) > 0 || err == nil || strings.Contains(w.out.String(), err.Error()) != (written == "") {
			t.Errorf("after %q: read %q, %v, and wrote %q", written, passed, err, &w.out)
		}
	}
}

// FuzzFrames compares the scanner, fed in pieces, with the library's reader.
func FuzzFrames(f *testing.F) {
	f.Add([]byte("\x00\x00\x02\x01\x04\x00\x00\x00\x01ab\x00\x00\x00\x00\x01\x80\x00\x00\x01\x00\x00\x04\x03\x00\x00\x00\x00\x01\x00"), uint8(3))
	f.Fuzz(func(t *testing.T, data []byte, piece uint8) {
		var scanner frames
		var got, want []string
		for part := range slices.Chunk(data, int(piece)+1) {
			scanner.scan(part, func(h http2.FrameHeader) { got = append(got, h.String()) })
		}
		reader := bytes.NewBuffer(data)
		for h, err := http2.ReadFrameHeader(reader); err == nil; h, err = http2.ReadFrameHeader(reader) {
			want = append(want, h.String())
			reader.Next(int(h.Length))
		}
		if !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}

		w := new(wire)
		m := newMeter(w, user, newByteQuotas(3*callCost, 3*callCost))
		w.in.WriteString(http2.ClientPreface + string(data))
		_, _ = io.ReadAll(m) // It may be over the quota.
		if must.Do(m.Close()); !isEmpty(&m.quotas.sent) {
			t.Error("a closed connection is still counted")
		}
	})
}

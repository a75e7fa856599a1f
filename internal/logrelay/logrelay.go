// Package logrelay is the private protocol by which logd fetches the services'
// output and the log's datagrams from supervisord, on a seqpacket socket that supervisord listens on.
//
// supervisord keeps each Lines or Datagram until logd has taken it, and logd keeps the
// number of the last in its own state. So each arrives once, whichever of them is
// killed. The layout never changes, and each side skips kinds that it does not know.
package logrelay

import (
	"encoding/binary"
	"errors"
	"time"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/intake"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/sockets"
)

// Socket is where supervisord listens.
const Socket = layout.StateDir + "/supervisord/output.socket"

// The sockets whose datagrams are relayed. [layout.Syslog] is a link to the second.
var (
	WriteSocket  = sockets.Spec{Name: "logdw", Type: sockets.Datagram, Mode: 0o222, PassCred: true}
	SyslogSocket = sockets.Spec{Name: layout.SyslogSocket[len(layout.SocketDir+"/"):], Type: sockets.Datagram, Mode: 0o666, PassCred: true}
)

// Kind says what a message means, and which of its fields count.
type Kind uint8

// From supervisord.
const (
	// Lines is output, with a newline between lines and none after the last. All
	// fields count, and Number rises from each to the next.
	Lines Kind = 1
	// Lost says that Number lines of Source have been dropped in this boot.
	Lost Kind = 2
	// Flushed answers the Flush of that Number, after all that was written before it.
	Flushed Kind = 3
	// Datagram is what was sent to the socket that the Tag names. It is numbered
	// along with Lines, and alone has a GID, which comes before the text.
	Datagram Kind = 4
)

// From logd.
const (
	// Taken lets supervisord forget the messages up to Number.
	Taken Kind = 64
	// Flush asks for Flushed.
	Flush Kind = 65
)

// The limits of a message.
const (
	MaxTag  = 128
	MaxText = 16 << 10 // Of Lines.
	MaxSize = fixedSize + MaxTag + gidSize + intake.MaxDatagram

	fixedSize = 27
	gidSize   = 4
)

// Source is a service or a daemon.
type Source struct {
	Tag string
	UID ids.UID
	// Daemon marks one of initkit's own.
	Daemon bool
}

// Message is one packet.
type Message struct {
	Kind   Kind
	Number uint64
	Time   time.Time
	PID    proc.PID
	GID    ids.GID
	Source Source
	Text   string
}

// Encode returns the packet.
func (m Message) Encode() []byte {
	le := binary.LittleEndian
	packet := make([]byte, 3, fixedSize+len(m.Source.Tag)+gidSize+len(m.Text))
	packet[0], packet[2] = byte(m.Kind), byte(len(m.Source.Tag))
	if m.Source.Daemon {
		packet[1] = 1
	}
	packet = le.AppendUint64(packet, m.Number)
	packet = le.AppendUint64(packet, uint64(m.Time.UnixNano()))
	packet = le.AppendUint32(packet, uint32(m.PID))
	packet = le.AppendUint32(packet, uint32(m.Source.UID))
	if packet = append(packet, m.Source.Tag...); m.Kind == Datagram {
		packet = le.AppendUint32(packet, uint32(m.GID))
	}
	return append(packet, m.Text...)
}

var errShort = errors.New("a relayed message is cut short")

// Decode reads a packet.
func Decode(packet []byte) (Message, error) {
	if len(packet) < fixedSize || len(packet) < fixedSize+int(packet[2]) {
		return Message{}, errShort
	}
	le, textAt := binary.LittleEndian, fixedSize+int(packet[2])
	m := Message{
		Kind:   Kind(packet[0]),
		Number: le.Uint64(packet[3:]),
		Time:   time.Unix(0, int64(le.Uint64(packet[11:]))),
		PID:    proc.PID(le.Uint32(packet[19:])),
		Source: Source{Tag: string(packet[fixedSize:textAt]), UID: ids.UID(le.Uint32(packet[23:])), Daemon: packet[1]&1 != 0},
		Text:   string(packet[textAt:]),
	}
	if m.Kind == Datagram {
		if len(m.Text) < gidSize {
			return Message{}, errShort
		}
		m.GID, m.Text = ids.GID(le.Uint32(packet[textAt:])), m.Text[gidSize:]
	}
	return m, nil
}

// Package logrelay is the private protocol by which logd fetches the services'
// output from supervisord, on a seqpacket socket that supervisord listens on.
//
// supervisord keeps each Lines message until logd has taken it, and logd keeps the
// number of the last in its own state. So each arrives once, whichever of them is
// killed. The layout never changes, and each side skips kinds that it does not know.
package logrelay

import (
	"encoding/binary"
	"errors"
	"time"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/proc"
)

// Socket is where supervisord listens.
const Socket = layout.StateDir + "/supervisord/output.socket"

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
)

// From logd.
const (
	// Taken lets supervisord forget the Lines up to Number.
	Taken Kind = 64
	// Flush asks for Flushed.
	Flush Kind = 65
)

// The limits of a message.
const (
	MaxTag  = 128
	MaxText = 16 << 10
	MaxSize = fixedSize + MaxTag + MaxText

	fixedSize = 27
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
	Source Source
	Text   string
}

// Encode returns the packet.
func (m Message) Encode() []byte {
	le := binary.LittleEndian
	packet := make([]byte, 3, fixedSize+len(m.Source.Tag)+len(m.Text))
	packet[0], packet[2] = byte(m.Kind), byte(len(m.Source.Tag))
	if m.Source.Daemon {
		packet[1] = 1
	}
	packet = le.AppendUint64(packet, m.Number)
	packet = le.AppendUint64(packet, uint64(m.Time.UnixNano()))
	packet = le.AppendUint32(packet, uint32(m.PID))
	packet = le.AppendUint32(packet, uint32(m.Source.UID))
	return append(append(packet, m.Source.Tag...), m.Text...)
}

// Decode reads a packet.
func Decode(packet []byte) (Message, error) {
	if len(packet) < fixedSize || len(packet) < fixedSize+int(packet[2]) {
		return Message{}, errors.New("a relayed message is cut short")
	}
	le, textAt := binary.LittleEndian, fixedSize+int(packet[2])
	return Message{
		Kind:   Kind(packet[0]),
		Number: le.Uint64(packet[3:]),
		Time:   time.Unix(0, int64(le.Uint64(packet[11:]))),
		PID:    proc.PID(le.Uint32(packet[19:])),
		Source: Source{Tag: string(packet[fixedSize:textAt]), UID: ids.UID(le.Uint32(packet[23:])), Daemon: packet[1]&1 != 0},
		Text:   string(packet[textAt:]),
	}, nil
}

package entry

import (
	"encoding/binary"
	"errors"

	"github.com/initkit/initkit/internal/ids"
)

// The sizes of Android's headers. Its integers are in the machine's own order.
const (
	// WrittenHeader precedes the payload of a datagram to logdw.
	WrittenHeader = 11
	// Header precedes the payload of a packet from logdr.
	Header = 28
	// NumberedHeader is ours, for a reader that asks: Android's, then the sequence number.
	NumberedHeader = Header + 8
	// MaxPacket is what Android's readers have room for.
	MaxPacket = 5120
)

var order = binary.NativeEndian

// ParseWritten reads a datagram to logdw. Who wrote it is left for the caller to add.
func ParseWritten(datagram []byte) (Entry, bool) {
	if len(datagram) <= WrittenHeader || Buffer(datagram[0]) >= Kernel {
		return Entry{}, false
	}
	return Entry{
		Buffer:      Buffer(datagram[0]),
		TID:         uint32(order.Uint16(datagram[1:])),
		Seconds:     order.Uint32(datagram[3:]),
		Nanoseconds: order.Uint32(datagram[7:]),
		Payload:     string(datagram[WrittenHeader:min(len(datagram), WrittenHeader+MaxPayload)]),
	}, true
}

// AppendPacket adds the entry as logdr sends it, with a [Header] or a [NumberedHeader].
func (e Entry) AppendPacket(packet []byte, header int) []byte {
	packet = order.AppendUint16(order.AppendUint16(packet, uint16(len(e.Payload))), uint16(header))
	for _, field := range [...]uint32{uint32(e.PID), e.TID, e.Seconds, e.Nanoseconds, uint32(e.Buffer), uint32(e.UID)} {
		packet = order.AppendUint32(packet, field)
	}
	if header == NumberedHeader {
		packet = order.AppendUint64(packet, e.Sequence)
	}
	return append(packet, e.Payload...)
}

// ParsePacket reads a packet from logdr.
func ParsePacket(packet string) (Entry, error) {
	var h [NumberedHeader]byte
	copy(h[:], packet)
	size, header := int(order.Uint16(h[:])), int(order.Uint16(h[2:]))
	if header < Header || header+size != len(packet) || order.Uint32(h[20:]) >= uint32(BufferCount) {
		return Entry{}, errors.New("an entry's header is damaged")
	}
	e := Entry{
		PID: int32(order.Uint32(h[4:])), TID: order.Uint32(h[8:]),
		Seconds: order.Uint32(h[12:]), Nanoseconds: order.Uint32(h[16:]),
		Buffer: Buffer(order.Uint32(h[20:])), UID: ids.UID(order.Uint32(h[24:])),
		Payload: packet[header:],
	}
	if header == NumberedHeader {
		e.Sequence = order.Uint64(h[Header:])
	}
	return e, nil
}

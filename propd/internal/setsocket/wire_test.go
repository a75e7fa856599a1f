package setsocket

import (
	"bytes"
	"encoding/binary"
	"testing"
	"testing/iotest"
)

// FuzzReadRequest checks that a request means the same however it is cut up, and
// that Android's protocols get nothing but Android's replies.
func FuzzReadRequest(f *testing.F) {
	for _, c := range []command{protocol1, protocol2, explained} {
		request := binary.NativeEndian.AppendUint32(binary.NativeEndian.AppendUint32(nil, uint32(c)), 1)
		f.Add(append(append(request, 'a'), make([]byte, 128)...))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		c, request, refusal := readRequest(bytes.NewReader(data))
		slowC, slowRequest, slowRefusal := readRequest(iotest.OneByteReader(bytes.NewReader(data)))
		reply := encodeReply(c, refusal)
		if c != slowC || request != slowRequest || !bytes.Equal(reply, encodeReply(slowC, slowRefusal)) {
			t.Errorf("whole: %v, %v; byte by byte: %v, %v", request, refusal, slowRequest, slowRefusal)
		}
		if c == protocol1 && len(reply) != 0 || c != protocol1 && c != explained && len(reply) != 4 {
			t.Errorf("command %#x got the reply %x", c, reply)
		}
	})
}

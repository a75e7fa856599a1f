package setsocket

import (
	"bytes"
	"encoding/binary"
	"io"

	"google.golang.org/grpc/codes"

	"github.com/initkit/initkit/propd/internal/prop"
	"github.com/initkit/initkit/proto/sysprop"
)

// command is the first word of a request. Words are in the machine's byte
// order, and a string is a word for its length and then its bytes.
type command uint32

const (
	// protocol1 has a name in 32 bytes and a value in 92, and gets no reply.
	protocol1 command = 1
	// protocol2 has two strings, a name and a value, and gets a code.
	protocol2 command = 0x00020001
	// explained is ours. It has a third string, a request id, and gets a code
	// and, unless that is 0, a string with the reason.
	explained command = 0x494b0001

	protocol1Name = 32
	maxString     = 65535
)

func readWord(r io.Reader) (uint32, error) {
	var word [4]byte
	_, err := io.ReadFull(r, word[:])
	return binary.NativeEndian.Uint32(word[:]), err
}

func readRequest(r io.Reader) (command, prop.Request, *prop.Refusal) {
	var request prop.Request
	word, err := readWord(r)
	if err != nil {
		return 0, request, prop.Refuse(codes.InvalidArgument, sysprop.CodeReadCommand, "no command arrived: %v", err)
	}
	var refusal *prop.Refusal
	switch command(word) {
	case protocol1:
		var body [protocol1Name + sysprop.MaxValueLen + 1]byte
		if _, err := io.ReadFull(r, body[:]); err != nil {
			refusal = cutShort(err)
		}
		request.Name, request.Value = fixedString(body[:protocol1Name]), fixedString(body[protocol1Name:])
	case protocol2:
		refusal = readStrings(r, &request.Name, &request.Value)
	case explained:
		refusal = readStrings(r, &request.Name, &request.Value, &request.ID)
	default:
		refusal = prop.Refuse(codes.InvalidArgument, sysprop.CodeInvalidCommand, "unknown command %#x", word)
	}
	return command(word), request, refusal
}

func cutShort(err error) *prop.Refusal {
	return prop.Refuse(codes.InvalidArgument, sysprop.CodeReadData, "the request did not arrive whole: %v", err)
}

// fixedString takes the last byte of a field for a NUL, as Android does.
func fixedString(field []byte) string {
	text, _, _ := bytes.Cut(field[:len(field)-1], []byte{0})
	return string(text)
}

func readStrings(r io.Reader, fields ...*string) *prop.Refusal {
	for _, field := range fields {
		length, err := readWord(r)
		if err != nil {
			return cutShort(err)
		}
		if length > maxString {
			return prop.Refuse(codes.InvalidArgument, sysprop.CodeReadData, "a string has %d bytes, and the limit is %d", length, maxString)
		}
		text := make([]byte, length)
		if _, err := io.ReadFull(r, text); err != nil {
			return cutShort(err)
		}
		*field = string(text)
	}
	return nil
}

func encodeReply(c command, refusal *prop.Refusal) []byte {
	switch {
	case c == protocol1:
		return nil
	case refusal == nil:
		return make([]byte, 4)
	}
	reply := binary.NativeEndian.AppendUint32(nil, uint32(refusal.Code))
	if c == explained {
		reply = append(binary.NativeEndian.AppendUint32(reply, uint32(len(refusal.Message))), refusal.Message...)
	}
	return reply
}

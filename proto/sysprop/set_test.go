package sysprop

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"path/filepath"
	"strings"
	"testing"
)

func words(values ...uint32) (out []byte) {
	for _, v := range values {
		out = binary.NativeEndian.AppendUint32(out, v)
	}
	return out
}

// exchangeStep reads so many bytes of a request, and then replies and closes.
type exchangeStep struct {
	read  int
	reply []byte
}

// setAgainst sets a.b to 1 against a scripted server, and returns the requests.
func setAgainst(t *testing.T, steps ...exchangeStep) ([][]byte, error) {
	t.Helper()
	listener, socket := listen(t)
	result := make(chan error)
	go func() { result <- SetAt(t.Context(), socket, "a.b", "1") }()
	var requests [][]byte
	for _, step := range steps {
		conn, err := listener.Accept()
		if err != nil {
			t.Fatal(err)
		}
		request := make([]byte, step.read)
		_, _ = io.ReadFull(conn, request)
		_, _ = conn.Write(step.reply)
		_ = conn.Close()
		requests = append(requests, request)
	}
	return requests, <-result
}

func listen(t *testing.T) (net.Listener, string) {
	t.Helper()
	socket := filepath.Join(t.TempDir(), "s")
	listener, err := net.Listen("unix", socket)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	return listener, socket
}

const explainedSize = 16 + 4 + 32

func TestSetFallsBackToAndroidsProtocol(t *testing.T) {
	requests, err := setAgainst(t, exchangeStep{4, words(0x1b)}, exchangeStep{16, words(0x18)})
	want := bytes.Join([][]byte{words(0x00020001, 3), []byte("a.b"), words(1), []byte("1")}, nil)
	refusal, _ := errors.AsType[*Error](err)
	if !bytes.Equal(requests[1], want) || refusal == nil || refusal.Code != CodePermissionDenied || err.Error() != "permission denied" {
		t.Errorf("sent %x and got %v", requests[1], err)
	}
}

func TestSetRepeatsTheSameRequestToASuccessor(t *testing.T) {
	requests, err := setAgainst(t, exchangeStep{explainedSize, nil}, exchangeStep{explainedSize, append(words(0x20, 3), "why"...)})
	if !bytes.Equal(requests[0], requests[1]) || err == nil || err.Error() != "why" {
		t.Errorf("sent %q and got %v", requests, err)
	}
	others, err := setAgainst(t, make([]exchangeStep, attempts)...)
	if !errors.Is(err, errNoAnswer) {
		t.Errorf("after %d closed connections: %v", len(others), err)
	}
}

func TestSetEndsWithItsContext(t *testing.T) {
	listener, socket := listen(t)
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		if conn, err := listener.Accept(); err == nil {
			defer conn.Close()
			cancel()
			_, _ = io.Copy(io.Discard, conn)
		}
	}()
	if err := SetAt(ctx, socket, "a", "1"); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestValidateNames(t *testing.T) {
	for name, want := range map[string]string{
		"a": "", "A-z_0.9@:": "", "": "empty", ".a": "dot", "a.": "dot", "a..b": "dot", "a b": "' '", "é": "'é'", "a?": "'?'",
	} {
		if err := Validate(name, ""); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q", name, err, want)
		}
	}
}

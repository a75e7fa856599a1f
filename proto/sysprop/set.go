package sysprop

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// Socket is where a device takes requests to set properties.
const Socket = "/dev/socket/property_service"

const (
	// commandAndroid is Android's protocol 2: a name and a value, answered by a code.
	commandAndroid = 0x00020001
	// commandExplained adds a request id, and a reason to the answer.
	commandExplained = 0x494b0001

	maxReason = 65535
	// attempts is how many deaths of propd one Set outlasts.
	attempts = 16
)

// errNoAnswer means that the server may or may not have acted.
var errNoAnswer = errors.New("the server closed the connection without an answer")

// Set sets a property through [Socket]. When it returns nil, every reader sees
// the value. For ctl.* and sys.powerctl, the request has been acted on.
//
// A refusal is an [*Error]. If propd dies during the call, Set asks its
// successor, and the change is made once. Set also works on Android 8 and later.
func Set(ctx context.Context, name, value string) error { return SetAt(ctx, Socket, name, value) }

// SetAt is like [Set], for the socket at another path.
func SetAt(ctx context.Context, socket, name, value string) error {
	if err := Validate(name, value); err != nil {
		return err
	}
	id := fmt.Sprintf("%016x%016x", rand.Uint64(), rand.Uint64())
	err := errNoAnswer
	for i := 0; i < attempts && errors.Is(err, errNoAnswer); i++ {
		err = exchange(ctx, socket, commandExplained, name, value, id)
	}
	if refusal, ok := errors.AsType[*Error](err); ok && refusal.Code == CodeInvalidCommand {
		err = exchange(ctx, socket, commandAndroid, name, value)
	}
	return err
}

func exchange(ctx context.Context, socket string, command uint32, fields ...string) error {
	conn, err := connect(ctx, socket)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Unix(1, 0)) })()

	request := binary.NativeEndian.AppendUint32(nil, command)
	for _, field := range fields {
		request = append(binary.NativeEndian.AppendUint32(request, uint32(len(field))), field...)
	}
	// A server that refuses early closes before it has read all, and its answer
	// is still there to be read.
	_, _ = conn.Write(request)

	code, err := readWord(conn)
	switch {
	case err != nil && ctx.Err() != nil:
		return ctx.Err()
	case err != nil:
		return fmt.Errorf("%s: %w", socket, errNoAnswer)
	case code == 0:
		return nil
	}
	refusal := &Error{Code: Code(code)}
	if command == commandExplained && refusal.Code != CodeInvalidCommand {
		length, _ := readWord(conn) // Without the reason, the code still stands.
		reason, _ := io.ReadAll(io.LimitReader(conn, int64(min(length, maxReason))))
		refusal.Reason = string(reason)
	}
	return refusal
}

func readWord(r io.Reader) (uint32, error) {
	var word [4]byte
	if _, err := io.ReadFull(r, word[:]); err != nil {
		return 0, err
	}
	return binary.NativeEndian.Uint32(word[:]), nil
}

// connect does without package net, which would slow the start of small tools.
func connect(ctx context.Context, socket string) (*os.File, error) {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	for pause := time.Millisecond; ctx.Err() == nil; pause = min(2*pause, 100*time.Millisecond) {
		err := unix.Connect(fd, &unix.SockaddrUnix{Name: socket})
		if err == nil {
			return os.NewFile(uintptr(fd), socket), nil
		}
		if !errors.Is(err, unix.EAGAIN) {
			_ = unix.Close(fd)
			return nil, fmt.Errorf("connect to %s: %w; is propd running?", socket, err)
		}
		// The backlog is full, and the kernel has no event for its draining.
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
	_ = unix.Close(fd)
	return nil, ctx.Err()
}

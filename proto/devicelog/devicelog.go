// Package devicelog writes to a device's log, which logcat and "initkit logs" read.
// It speaks Android's protocol, and links no gRPC.
//
//	writer := devicelog.NewWriter(devicelog.Socket, devicelog.Main, "camera")
//	slog.SetDefault(slog.New(devicelog.NewHandler(writer, slog.LevelInfo)))
package devicelog

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"golang.org/x/sys/unix"
)

// Socket is where logd takes entries on a device.
const Socket = "/dev/socket/logdw"

// Buffer is one of the log's buffers, by Android's id.
type Buffer uint8

// The buffers that take text.
const (
	Main   Buffer = 0
	Radio  Buffer = 1
	System Buffer = 3
	Crash  Buffer = 4
)

// Priority is an entry's importance, in Android's numbers.
type Priority uint8

// The priorities.
const (
	Verbose Priority = iota + 2
	Debug
	Info
	Warn
	Error
	Fatal
)

const (
	maxPayload = 4068
	maxTag     = 128
	// patience is how long a write waits for room. The socket may hold only ten
	// entries, so a writer that never waited would lose most of any burst.
	patience = time.Second

	// Android's report of dropped entries: in the events buffer, this tag and an int32.
	eventsBuffer Buffer = 2
	droppedEvent uint32 = 1006
)

// Writer sends entries with one tag to one buffer. It is safe for concurrent use.
//
// When the socket is not being read, one write waits for a second, and those after it fail at once
// until it is read again. The writer then tells logd how many it has dropped.
type Writer struct {
	socket unix.SockaddrUnix
	buffer Buffer
	tag    string

	mu      sync.Mutex
	fd      int // Negative while there is no connection.
	dropped uint32
}

// NewWriter returns a writer to the socket at path, which is usually [Socket]. It
// connects on the first write, and again whenever logd has restarted. The tag is
// cut to 128 bytes.
func NewWriter(path string, buffer Buffer, tag string) *Writer {
	tag, _ = cut(withoutNUL(tag), maxTag)
	return &Writer{socket: unix.SockaddrUnix{Name: path}, buffer: buffer, tag: tag, fd: -1}
}

// Log writes a message. One that is too long for an entry becomes several.
func (w *Writer) Log(priority Priority, message string) error {
	return w.log(time.Now(), priority, message)
}

func (w *Writer) log(when time.Time, priority Priority, message string) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	var failure error
	for rest, more := withoutNUL(message), true; more; more = rest != "" {
		var piece string
		piece, rest = cut(rest, maxPayload-len(w.tag)-3)
		err := w.reportDropped(when)
		if err == nil {
			err = w.send(append(append(header(w.buffer, when), byte(priority)), w.tag+"\x00"+piece+"\x00"...))
		}
		if err != nil {
			w.dropped++
			failure = fmt.Errorf("write to %s: %w", w.socket.Name, err)
		}
	}
	return failure
}

func (w *Writer) reportDropped(when time.Time) error {
	if w.dropped == 0 {
		return nil
	}
	packet := binary.NativeEndian.AppendUint32(header(eventsBuffer, when), droppedEvent)
	err := w.send(binary.NativeEndian.AppendUint32(append(packet, 0), w.dropped))
	if err == nil {
		w.dropped = 0
	}
	return err
}

func header(buffer Buffer, when time.Time) []byte {
	packet := binary.NativeEndian.AppendUint16([]byte{byte(buffer)}, uint16(unix.Gettid()))
	packet = binary.NativeEndian.AppendUint32(packet, uint32(when.Unix()))
	return binary.NativeEndian.AppendUint32(packet, uint32(when.Nanosecond()))
}

func (w *Writer) send(packet []byte) error {
	deadline := time.Now().Add(patience)
	for fresh := false; ; {
		if w.fd < 0 {
			if err := w.connect(); err != nil {
				return err
			}
			fresh = true
		}
		err := unix.Send(w.fd, packet, unix.MSG_NOSIGNAL)
		full, left := errors.Is(err, unix.EAGAIN), time.Until(deadline)
		switch {
		case full && w.dropped == 0 && left > 0:
			_, _ = unix.Poll([]unix.PollFd{{Fd: int32(w.fd), Events: unix.POLLOUT}}, int(left.Milliseconds())+1) // The next send tells.
		case err == nil || full || fresh:
			return err
		default:
			_ = w.disconnect() // logd has a new socket.
		}
	}
}

func (w *Writer) connect() (err error) {
	if w.fd, err = unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0); err != nil {
		return err
	}
	if err = unix.Connect(w.fd, &w.socket); err != nil {
		_ = w.disconnect()
	}
	return err
}

func (w *Writer) disconnect() (err error) {
	if w.fd >= 0 {
		err, w.fd = unix.Close(w.fd), -1
	}
	return err
}

// Close ends the connection. A later write makes another.
func (w *Writer) Close() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.disconnect()
}

// withoutNUL spells out the byte that would end the text.
func withoutNUL(text string) string { return strings.ReplaceAll(text, "\x00", `\x00`) }

// cut divides text at no more than limit bytes, between characters if it is UTF-8.
func cut(text string, limit int) (head, rest string) {
	if len(text) <= limit {
		return text, ""
	}
	end := limit
	for end > limit-utf8.UTFMax && !utf8.RuneStart(text[end]) {
		end--
	}
	return text[:end], text[end:]
}

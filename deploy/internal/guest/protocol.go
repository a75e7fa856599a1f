// Package guest is the part of "initkit run" that lives inside the device: it
// waits for the boot, runs the user's command, and shuts the device down.
//
// It is a child of PID 1 and of no daemon, so the command outlives any of them.
// No descriptor of the host's enters the device, where an rc file could open it
// again through /proc: the guest makes pipes or a terminal, and sends the host
// their other ends.
package guest

import (
	"encoding/json"
	"errors"
	"io"
	"net"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// Name is the name under which the multi-call binary runs [Main].
const Name = "initkit-guest"

// Stream says what the command gets as one of its three standard streams.
type Stream string

// The kinds of stream.
const (
	Pipe     Stream = "pipe"
	Terminal Stream = "terminal"
	// AsStdout keeps the order of stdout and stderr when both go to one place.
	AsStdout Stream = "stdout"
)

// Job is what the guest is to do.
type Job struct {
	// Command is bytes because arguments need not be UTF-8. Empty means a shell.
	Command     [][]byte
	Env         []string
	Streams     [3]Stream
	Window      unix.Winsize
	BootTimeout time.Duration
}

// Message is one packet between the host and the guest. One field is set.
type Message struct {
	// Started comes with the host's end of each stream; a Terminal counts once.
	Started bool `json:",omitempty"`
	// Finished says how "initkit run" is to exit.
	Finished *Outcome `json:",omitempty"`
	// Signal, from the host, is for the command.
	Signal unix.Signal `json:",omitempty"`
}

// Outcome is an exit status, and the reason if it is not the command's own.
type Outcome struct {
	Status  int
	Problem string
}

// The statuses that are not the command's own, as env(1) has them.
const (
	StatusFailed        = 125
	statusCannotExecute = 126
	statusNotFound      = 127
	statusSignalled     = 128
)

// Channel is one end of the seqpacket socket between the host and the guest.
type Channel struct {
	conn *net.UnixConn
}

// NewChannel takes over a socket.
func NewChannel(file *os.File) (Channel, error) {
	defer file.Close()
	conn, err := net.FileConn(file)
	if err != nil {
		return Channel{}, err
	}
	socket, ok := conn.(*net.UnixConn)
	if !ok {
		return Channel{}, errors.New("not a Unix socket")
	}
	return Channel{socket}, nil
}

// Send writes a message, with copies of the files.
func (c Channel) Send(m Message, files ...*os.File) error {
	data, err := json.Marshal(m)
	if err != nil {
		return err
	}
	var fds []int
	for _, file := range files {
		fds = append(fds, int(file.Fd()))
	}
	var rights []byte
	if len(fds) > 0 {
		rights = unix.UnixRights(fds...)
	}
	_, _, err = c.conn.WriteMsgUnix(data, rights, nil)
	return err
}

// Receive waits for a message and its files.
func (c Channel) Receive() (m Message, files []*os.File, err error) {
	data, control := make([]byte, 64<<10), make([]byte, unix.CmsgSpace(3*4))
	n, controlSize, _, _, err := c.conn.ReadMsgUnix(data, control)
	if errors.Is(err, unix.ECONNRESET) {
		// It left a message unread. The kernel says so once, ahead of its last words.
		return c.Receive()
	}
	if err != nil {
		return m, nil, err
	}
	if n == 0 {
		return m, nil, io.EOF
	}
	headers, err := unix.ParseSocketControlMessage(control[:controlSize])
	if err != nil {
		return m, nil, err
	}
	for _, header := range headers {
		fds, _ := unix.ParseUnixRights(&header) // Nothing else is ever sent.
		for _, fd := range fds {
			files = append(files, os.NewFile(uintptr(fd), "stream"))
		}
	}
	return m, files, json.Unmarshal(data[:n], &m)
}

// Close closes this end.
func (c Channel) Close() error { return c.conn.Close() }

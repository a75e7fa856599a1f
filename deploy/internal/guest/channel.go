package guest

import (
	"encoding/json"
	"errors"
	"io"
	"net"
	"os"

	"golang.org/x/sys/unix"
)

// Channel is a [Link] on a seqpacket socket, which passes the files themselves.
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

// Send implements [Link].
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

// Receive implements [Link].
func (c Channel) Receive() (m Message, files []io.ReadWriteCloser, err error) {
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

// Package guest is the part of "initkit run" that lives inside the device: it
// waits for the boot, runs the user's command, and shuts the device down.
//
// It is a child of PID 1 and of no daemon, so the command outlives any of them.
// No descriptor of the host's enters the device, where an rc file could open it
// again through /proc: the guest makes pipes or a terminal, and sends the host
// their other ends.
package guest

import (
	"io"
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
	// Machine says that the device has a kernel of its own, and a [Serial] link.
	Machine bool
}

// Message is one packet between the host and the guest. One field is set.
type Message struct {
	// Started comes with the host's end of each stream; a Terminal counts once.
	Started bool `json:",omitempty"`
	// Finished says how "initkit run" is to exit.
	Finished *Outcome `json:",omitempty"`
	// Signal, from the host, is for the command.
	Signal unix.Signal `json:",omitempty"`
	// Window, from the host, is the new size of the command's terminal.
	Window *unix.Winsize `json:",omitempty"`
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

// Link is one end of the connection between the host and the guest.
type Link interface {
	// Send writes a message. The other end gets a stream for each of the files.
	Send(m Message, files ...*os.File) error
	// Receive waits for a message and its streams.
	Receive() (Message, []io.ReadWriteCloser, error)
}

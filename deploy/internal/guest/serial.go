package guest

import (
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"sync"
	"time"

	"github.com/hashicorp/yamux"
	"golang.org/x/sys/unix"
)

// Serial is a [Link] on a serial port, which every kernel has a driver for. The
// messages and the streams share it, each with its own flow control.
//
// The guest speaks first, because what is sent to a port that is not open is lost.
type Serial struct {
	session *yamux.Session
	// control waits for the stream of messages.
	control func() (*controlStream, error)
	outputs []*output
}

type controlStream struct {
	in  *json.Decoder
	mu  sync.Mutex
	out *json.Encoder
}

// envelope is a message, and the number of streams that were opened ahead of it.
type envelope struct {
	Message
	Streams int `json:",omitempty"`
}

// ListenSerial returns the host's end.
func ListenSerial(port io.ReadWriteCloser) (*Serial, error) {
	return newSerial(port, yamux.Server, (*yamux.Session).AcceptStream)
}

func dialSerial(fd int) (*Serial, error) {
	unix.CloseOnExec(fd)
	s, err := newSerial(os.NewFile(uintptr(fd), "host"), yamux.Client, (*yamux.Session).OpenStream)
	if err == nil {
		_, err = s.control()
	}
	return s, err
}

func newSerial(
	port io.ReadWriteCloser,
	begin func(io.ReadWriteCloser, *yamux.Config) (*yamux.Session, error),
	first func(*yamux.Session) (*yamux.Stream, error),
) (*Serial, error) {
	// No timers: an emulated machine may be very slow, and its end closes the port.
	config := yamux.DefaultConfig()
	config.EnableKeepAlive, config.LogOutput = false, io.Discard
	config.ConnectionWriteTimeout, config.StreamOpenTimeout, config.StreamCloseTimeout = math.MaxInt64, 0, 0
	session, err := begin(port, config)
	if err != nil {
		return nil, err
	}
	return &Serial{session: session, control: sync.OnceValues(func() (*controlStream, error) {
		stream, err := first(session)
		if err != nil {
			return nil, err
		}
		return &controlStream{in: json.NewDecoder(stream), out: json.NewEncoder(stream)}, nil
	})}, nil
}

// Send implements [Link]. The machine is about to lose its power after Finished,
// so that waits until the host has it, and all output that came before it.
func (s *Serial) Send(m Message, files ...*os.File) error {
	control, err := s.control()
	if err != nil {
		return err
	}
	control.mu.Lock()
	defer control.mu.Unlock()
	for _, file := range files {
		if err := s.relay(file); err != nil {
			return err
		}
	}
	if m.Finished == nil {
		return control.out.Encode(envelope{m, len(files)})
	}
	for _, o := range s.outputs {
		_ = o.file.SetReadDeadline(time.Now()) // It may be closed already.
		<-o.taken
	}
	if err := control.out.Encode(envelope{Message: m}); err != nil {
		return err
	}
	_, err = s.session.Ping()
	return err
}

// Receive implements [Link].
func (s *Serial) Receive() (Message, []io.ReadWriteCloser, error) {
	var e envelope
	control, err := s.control()
	if err == nil {
		err = control.in.Decode(&e)
	}
	var streams []io.ReadWriteCloser
	for ; err == nil && e.Streams > 0; e.Streams-- {
		var stream *yamux.Stream
		stream, err = s.session.AcceptStream()
		streams = append(streams, stream)
	}
	if err != nil && s.session.IsClosed() {
		err = io.EOF
	}
	return e.Message, streams, err
}

// output is a file that the command writes to.
type output struct {
	file *os.File
	// taken is closed when the host has read all that it wants.
	taken chan struct{}
}

// relay joins a copy of the file to a new stream.
func (s *Serial) relay(original *os.File) error {
	fd, err := unix.FcntlInt(original.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return err
	}
	flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0)
	if err := errors.Join(err, unix.SetNonblock(fd, true)); err != nil {
		return err
	}
	stream, err := s.session.OpenStream()
	if err != nil {
		return err
	}
	file := os.NewFile(uintptr(fd), "stream")
	if flags&unix.O_ACCMODE == unix.O_WRONLY {
		go func() {
			Pump(file, stream)
			_ = file.Close() // The command sees the end of its input.
		}()
		return nil
	}
	o := &output{file, make(chan struct{})}
	s.outputs = append(s.outputs, o)
	go func() {
		Pump(stream, file)
		o.drain(stream)
		_ = stream.Close() // If this fails, the host has gone.
	}()
	go func() {
		Pump(file, stream) // A terminal has input too.
		Pump(io.Discard, stream)
		_ = file.Close() // If the host gave up early, the command gets SIGPIPE.
		close(o.taken)
	}()
	return nil
}

// drain copies what has been written so far. It cannot wait for the end of the
// file, which a process in the background may hold open.
func (o *output) drain(to io.Writer) {
	const pipeSize = 1 << 20 // The most that a program may usually ask for.
	raw, err := o.file.SyscallConn()
	if err != nil {
		return
	}
	buffer, size := make([]byte, pipeSize), 0
	_ = raw.Control(func(fd uintptr) { // It fails if the host wants no more.
		for n := 1; n > 0 && size < len(buffer); size += max(n, 0) {
			n, _ = unix.Read(int(fd), buffer[size:])
		}
	})
	_, _ = to.Write(buffer[:size]) // The same.
}

// Pump copies until either side ends. It hides files from io.Copy, whose splice
// would hold a pipe's lock while it waits.
func Pump(to io.Writer, from io.Reader) {
	_, _ = io.Copy(struct{ io.Writer }{to}, struct{ io.Reader }{from})
}

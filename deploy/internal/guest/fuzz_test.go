package guest

import (
	"bytes"
	"io"
	"os"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/must"
)

func FuzzChannel(f *testing.F) {
	f.Add([]byte(`{"Started":true,"Finished":{"Status":3,"Problem":"é"},"Signal":2,"Window":{"Row":1,"Col":2}}`))
	fds := must.Get(unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0))
	host, guest := must.Get(NewChannel(os.NewFile(uintptr(fds[0]), "host"))), must.Get(NewChannel(os.NewFile(uintptr(fds[1]), "guest")))
	f.Fuzz(func(t *testing.T, packet []byte) {
		if len(packet) == 0 || len(packet) > 4096 {
			t.Skip()
		}
		must.Get(guest.conn.Write(packet))
		m, streams, err := host.Receive()
		if err != nil {
			return
		}
		must.Do(host.Send(m))
		if again, _, err := guest.Receive(); !cmp.Equal(again, m) || err != nil || streams != nil {
			t.Errorf("%+v, with %d streams, came back as %+v, %v", m, len(streams), again, err)
		}
	})
}

// recording is a serial port on which a machine has said all that it will.
type recording struct{ io.Reader }

func (recording) Write(data []byte) (int, error) { return len(data), nil }
func (recording) Close() error                   { return nil }

// FuzzSerial checks that the host comes to an end with the machine, whatever that has sent.
func FuzzSerial(f *testing.F) {
	const message = `{"Started":true,"Streams":1}` + "\n"
	open := func(stream byte) string { return "\x00\x01\x00\x01\x00\x00\x00" + string(stream) + "\x00\x00\x00\x00" }
	f.Add([]byte(open(1) + open(3) + "\x00\x00\x00\x00\x00\x00\x00\x01\x00\x00\x00" + string(byte(len(message))) + message))
	f.Fuzz(func(t *testing.T, data []byte) {
		host := must.Get(ListenSerial(recording{bytes.NewReader(data)}))
		defer host.session.Close()
		for range len(data) + 1 {
			if _, _, err := host.Receive(); err != nil {
				return
			}
		}
		t.Error("there are more messages than bytes")
	})
}

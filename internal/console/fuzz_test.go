package console

import (
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/must"
)

// FuzzShared takes its input first as a line of the FIFO, and then as a message to send through it.
func FuzzShared(f *testing.F) {
	f.Add("1 1700000000000000000 init two  words ")
	f.Add("2147483648 -1 a \xff\n1 2 init forged")
	f.Add(strings.Repeat("\x00é", maxLine))
	f.Fuzz(func(t *testing.T, text string) {
		if m, ok := ParseShared(text); ok {
			again, ok := ParseShared(fmt.Sprintf("%d %d %s %s", m.PID, m.Time.UnixNano(), m.Name, m.Text))
			if !ok || again != m || !strings.HasSuffix(text, " "+m.Name+" "+m.Text) {
				t.Errorf("%q is read as %+v, and that as %+v", text, m, again)
			}
		}

		var ends [2]int
		must.Do(unix.Pipe2(ends[:], unix.O_CLOEXEC|unix.O_NONBLOCK))
		defer unix.Close(ends[0])
		defer unix.Close(ends[1])
		log := New("d", io.Discard)
		log.shared = &shared{fd: ends[1]}
		log.Printf("%s", text)
		log.Flush()
		data := make([]byte, 2*AtomicWrite)
		n := must.Get(unix.Read(ends[0], data))
		line, rest, whole := strings.Cut(string(data[:n]), "\n")
		m, ok := ParseShared(line)
		if !ok || !whole || rest != "" || n > AtomicWrite || m.Name != "d" || int(m.PID) != os.Getpid() {
			t.Errorf("%q is sent as %q", text, data[:n])
		}
		if want := Escape(text); len(want) <= maxLine && m.Text != "<4>"+want {
			t.Errorf("got %q, want %q", m.Text, want)
		}
	})
}

package intake

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/must"
)

func TestADatagramThatWasKeptButNotRemovedIsNotRepeated(t *testing.T) {
	ends := must.Get(unix.Socketpair(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0))
	socket, writer := os.NewFile(uintptr(ends[0]), "socket"), os.NewFile(uintptr(ends[1]), "writer")
	defer socket.Close()
	defer writer.Close()
	var got string
	var saved uint64
	keep := func(d Datagram) { got, saved = got+string(d.Data), d.Sum }
	first := must.Get(Open(socket, saved, keep))
	defer first.file.Close()
	for range 2 {
		must.Get(writer.WriteString("same;"))
	}
	first.keepFirst(ends[0]) // And here it is killed.

	next := must.Get(Open(socket, saved, keep))
	defer next.file.Close()
	if next.Sync(t.Context()); got != "same;same;" {
		t.Errorf("got %q", got)
	}
}

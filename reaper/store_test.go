package reaper

import (
	"errors"
	"io"
	"os"
	"strconv"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/initlink"
)

// connect plays a new supervisord that has read nothing yet.
func connect(t *testing.T, s *store) initlink.Link {
	t.Helper()
	ours, theirs, err := initlink.Pair()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { theirs.Close() })
	s.attach(ours)
	return initlink.From(theirs)
}

// recall returns the inode of each descriptor that is handed back.
func recall(t *testing.T, link initlink.Link) map[string]uint64 {
	t.Helper()
	inodes := map[string]uint64{}
	err := link.Holdings(func(h initlink.Holding) bool {
		if h.Kind == initlink.Hold {
			inodes[h.Name] = inode(t, h.FD)
			unix.Close(h.FD)
		}
		return h.Kind != initlink.Complete
	})
	if err != nil {
		t.Fatal(err)
	}
	return inodes
}

func inode(t *testing.T, fd int) uint64 {
	t.Helper()
	var stat unix.Stat_t
	if err := unix.Fstat(fd, &stat); err != nil {
		t.Fatal(err)
	}
	return stat.Ino
}

func TestTheStoreHandsThousandsBackAndKeepsItsBound(t *testing.T) {
	const capacity = 3000
	s := newStore(capacity)
	first := connect(t, s)
	recall(t, first)
	read, write, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer read.Close()
	send := func(link initlink.Link, kind initlink.Kind, i int) {
		if err := link.SendHolding(initlink.Holding{Kind: kind, Name: strconv.Itoa(i), FD: int(write.Fd())}); err != nil {
			t.Fatal(err)
		}
	}
	send(first, initlink.Hold, 0) // It is replaced below.
	for i := range capacity + 5 {
		send(first, initlink.Hold, i)
	}
	send(first, initlink.Release, 7)

	stuck := connect(t, s) // It never reads, and holds up nobody.
	last := connect(t, s)
	got := recall(t, last)
	stuck.Close()
	if len(got) != capacity-1 || got["7"] != 0 || got["2999"] != inode(t, int(write.Fd())) {
		t.Errorf("%d came back, with 7 as %d and 2999 as %d", len(got), got["7"], got["2999"])
	}

	for i := range capacity {
		send(last, initlink.Release, i)
	}
	write.Close()
	if _, err := read.Read(make([]byte, 1)); !errors.Is(err, io.EOF) { // A leaked copy would block this.
		t.Error(err)
	}
}

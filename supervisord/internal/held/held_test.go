package held

import (
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/initlink"
)

func null(t *testing.T) *os.File {
	t.Helper()
	file, err := os.Open(os.DevNull)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { file.Close() })
	return file
}

func TestWithoutPID1FilesAreKeptHere(t *testing.T) {
	s, err := Open()
	if err != nil {
		t.Fatal(err)
	}
	replaced, kept, dropped := null(t), null(t), null(t)
	if err := errors.Join(s.Put("a/1", replaced), s.Put("a/1", kept), s.Put("a/2", dropped), s.Put("b", null(t))); err != nil {
		t.Fatal(err)
	}
	s.Drop("a/2")
	if names := s.Names("a/"); !slices.Equal(names, []string{"a/1"}) || s.Get("a/1") != kept || s.Get("a/2") != nil {
		t.Errorf("the store has %v", names)
	}
	if replaced.Close() == nil || dropped.Close() == nil {
		t.Error("a file that left the store is still open")
	}
}

func TestPID1IsToldOfEachChangeWithinItsCapacity(t *testing.T) {
	pid1, file, err := initlink.Pair()
	if err != nil {
		t.Fatal(err)
	}
	defer pid1.Close()
	err = errors.Join(
		pid1.SendHolding(initlink.Holding{Kind: initlink.Hold, Name: "old", FD: int(null(t).Fd())}),
		pid1.SendHolding(initlink.Holding{Kind: initlink.Complete, Capacity: 2}))
	s, openErr := From(new(initlink.From(file)))
	if err != nil || openErr != nil || s.Get("old") == nil {
		t.Fatal(err, openErr)
	}
	if s.Put(strings.Repeat("n", initlink.MaxName+1), null(t)) == nil || s.Put("new", null(t)) != nil || s.Put("third", null(t)) == nil {
		t.Errorf("the store has %v", s.Names(""))
	}
	s.Drop("old")
	file.Close()
	var told []string
	_ = pid1.Holdings(func(h initlink.Holding) bool {
		told = append(told, map[bool]string{true: "+", false: "-"}[unix.Close(h.FD) == nil]+h.Name)
		return true
	})
	if !slices.Equal(told, []string{"+new", "-old"}) {
		t.Errorf("PID 1 is told %v", told)
	}
}

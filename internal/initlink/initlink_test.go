package initlink

import (
	"errors"
	"io"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/proc"
)

func TestLastWordsArriveThoughTheSenderLeftMessagesUnread(t *testing.T) {
	ours, file, err := Pair()
	if err != nil {
		t.Fatal(err)
	}
	defer ours.Close()
	theirs := From(file)
	want := Message{Power, 1 << 40, 2, 3, proc.Exit{Code: 4, Signal: unix.SIGKILL}, 5, true, "reboot,recovery"}
	if err := errors.Join(ours.Send(Message{Kind: Flushed}), theirs.Send(want), theirs.Close()); err != nil {
		t.Fatal(err)
	}
	if got, err := ours.Receive(); got != want || err != nil {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
	if _, err := ours.Receive(); !errors.Is(err, io.EOF) {
		t.Errorf("at the end: %v", err)
	}
}

package store

import (
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/logd/internal/access"
	"github.com/initkit/initkit/logd/internal/entry"
)

var all = Query{Client: access.Of(0, 0), Buffers: entry.AllBuffers}

func open(t *testing.T, dir string) *Store {
	t.Helper()
	return must.Get(Open(dir, func(err error) { t.Error(err) }))
}

func say(s *Store, uid ids.UID, tag, message string) {
	s.Add(Update{Entries: entry.Entry{UID: uid}.Saying(entry.Text{Priority: entry.Info, Tag: tag, Message: message})})
}

// drain returns the messages that a dump has left.
func drain(t *testing.T, c *Cursor) (messages []string) {
	t.Helper()
	defer c.Close()
	for {
		run, err := c.Next(t.Context())
		if errors.Is(err, io.EOF) {
			return messages
		}
		for _, e := range run.Entries {
			messages = append(messages, e.Text().Message)
		}
	}
}

func TestNoWriterPushesOutAnotherAndASuccessorHasItAll(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	must.Do(s.Resize(entry.Main, MinCapacity))
	say(s, 0, "quiet", "root's")
	say(s, 3000, "quiet", "a user's")
	const flood = 500
	for i := range flood {
		say(s, 0, "noisy", strings.Repeat("x", 500))
		say(s, 2000, "tag"+strconv.Itoa(i), strings.Repeat("x", 500)) // A user gains nothing by many tags.
	}
	s.Add(Update{Mark: "m", Value: 9})
	messages := drain(t, s.Read(all))
	usage := s.Usage(entry.AllBuffers, all.Client)
	if messages[0] != "root's" || messages[1] != "a user's" || len(usage) != 4 || int(usage[0].Pruned+usage[1].Pruned)+len(messages) != 2+2*flood {
		t.Errorf("%d entries are left, from %+v", len(messages), usage)
	}

	next := open(t, dir)
	again := drain(t, next.Read(all))
	capacity, used := next.Size(entry.Main)
	if !slices.Equal(again, messages) || !slices.Equal(next.Usage(entry.AllBuffers, all.Client), usage) || next.Mark("m") != 9 || capacity != MinCapacity || used > capacity {
		t.Errorf("a successor has %d entries in %d of %d bytes", len(again), used, capacity)
	}
}

func TestManyTagsGiveRootNoMoreRoom(t *testing.T) {
	for tags, want := range map[int][]string{12: {"printed", "sent"}, 5000: {"printed"}} {
		s := open(t, t.TempDir())
		s.Add(Update{Entries: entry.Entry{Captured: true}.Saying(entry.Text{Tag: "quiet", Message: "printed"})})
		say(s, 0, "quiet", "sent")
		for i := range 5000 {
			say(s, 0, "tag"+strconv.Itoa(i%tags), strings.Repeat("x", 100))
		}
		if got := drain(t, s.Read(all))[:len(want)]; !slices.Equal(got, want) {
			t.Errorf("after %d tags, the log begins with %q", tags, got)
		}
	}
}

func TestAUserSeesAndClearsOnlyItsOwn(t *testing.T) {
	dir := t.TempDir()
	s, user := open(t, dir), Query{Client: access.Of(2000, 2000), Buffers: entry.AllBuffers}
	say(s, 0, "t", "root's")
	say(s, 2000, "t", "mine")
	if got := drain(t, s.Read(user)); !slices.Equal(got, []string{"mine"}) || len(s.Usage(entry.AllBuffers, user.Client)) != 1 {
		t.Errorf("it sees %q", got)
	}
	s.Clear(entry.Main, user.Client)
	next := open(t, dir)
	say(next, 0, "t", "later")
	resumed := all
	resumed.After = 2
	got := drain(t, next.Read(all))
	if later := drain(t, next.Read(resumed)); !slices.Equal(got, []string{"root's", "later"}) || !slices.Equal(later, got[1:]) {
		t.Errorf("%q is left, and %q is new", got, later)
	}
}

func TestAStalledReaderIsToldWhatItMissed(t *testing.T) {
	s := open(t, t.TempDir())
	query := all
	query.Follow, query.Tag = true, "noisy"
	stalled := s.Read(query)
	defer stalled.Close()
	const flood = 2000
	for range flood {
		s.Pace() // If it waited each time, this would take minutes.
		say(s, 0, "noisy", strings.Repeat("x", 500))
		say(s, 0, "unwanted", strings.Repeat("x", 500))
	}
	run := must.Get(stalled.Next(t.Context()))
	query.Follow = false
	if kept := drain(t, s.Read(query)); run.Missed == 0 || int(run.Missed)+len(kept) != flood {
		t.Errorf("it missed %d, and %d are kept", run.Missed, len(kept))
	}
	if notice := run.WithNotice(entry.AllBuffers, 0)[0].Text(); !strings.Contains(notice.Message, strconv.Itoa(int(run.Missed))) {
		t.Errorf("it is told %+v", notice)
	}
}

func TestAllBuffersTogetherKeepToTheBudget(t *testing.T) {
	s := open(t, t.TempDir())
	s.budget = 2 * MinCapacity
	must.Do(s.Resize(entry.Main, MaxCapacity))
	say(s, 0, "noisy", strings.Repeat("x", 1<<20))
	if _, used := s.Size(entry.Main); used > s.budget || used < MinCapacity {
		t.Errorf("%d bytes are used", used)
	}
}

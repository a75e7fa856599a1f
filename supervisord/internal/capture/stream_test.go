package capture

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/initkit/initkit/internal/logrelay"
)

// relayed returns the lines that logd would get for some reads.
func relayed(t *testing.T, reads ...string) (lines []string) {
	t.Helper()
	var s stream
	var whole []string
	for _, data := range reads {
		if data == "" {
			whole = append(whole, s.finish())
		} else if whole = append(whole, s.feed(data)); len(s.partial) > maxLine {
			t.Fatalf("%d bytes wait", len(s.partial))
		}
	}
	for text := range texts(strings.Join(whole, "") + s.finish()) {
		if len(text) > logrelay.MaxText || strings.Count(text, "\n") >= maxLines {
			t.Fatalf("a message of %d bytes", len(text))
		}
		lines = append(lines, strings.Split(text, "\n")...)
	}
	return lines
}

func TestLinesAreTheSameHoweverTheyAreRead(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 100 {
		want := make([]string, 1+random.IntN(600))
		for i := range want {
			want[i] = strings.Repeat("é", random.IntN(1<<random.IntN(11)))
		}
		var reads []string
		for rest := strings.Join(want, "\n") + "\n"; rest != ""; {
			n := min(len(rest), 1+random.IntN(1<<random.IntN(17)))
			reads, rest = append(reads, rest[:n]), rest[n:]
		}
		if got := relayed(t, reads...); !slices.Equal(got, want) {
			t.Fatalf("%d lines became %d", len(want), len(got))
		}
	}
}

func TestALongLineIsCutBetweenCharacters(t *testing.T) {
	line := strings.Repeat("€", 40_000)
	want := append(slices.Repeat([]string{line[:maxLine]}, 30), line[:3000])
	for _, at := range []int{1, maxLine, maxLine + 1, 50_000, len(line) - 1} {
		if got := relayed(t, line[:at], line[at:], "\n"); !slices.Equal(got, want) {
			t.Errorf("read in two at %d, it arrives as %d pieces", at, len(got))
		}
	}
	if got := relayed(t, "x"+line); slices.ContainsFunc(got, func(piece string) bool { return !utf8.ValidString(piece) }) {
		t.Error("a character is cut")
	}
}

func TestANewlineThatComesLateAddsNoLine(t *testing.T) {
	if got := relayed(t, "wait", "", "\n\nnext"); !slices.Equal(got, []string{"wait", "", "next"}) {
		t.Errorf("got %q", got)
	}
}

func TestAStreamIsKnownByItsName(t *testing.T) {
	source := logrelay.Source{Tag: "a b:c%d", UID: 2000, Daemon: true}
	if s := heldStream(newStream(7, source).name, nil); s.source != source || s.launch != 7 {
		t.Errorf("got %+v", s)
	}
}

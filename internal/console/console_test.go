package console

import (
	"bufio"
	"io"
	"strings"
	"testing"
)

func TestQuotedTextStaysOnItsLine(t *testing.T) {
	var out strings.Builder
	log := New("d", &out)
	log.Printf("%s", "café \"x\"\nd: forged\x1b[2J\xff\u202e")
	log.Flush()
	if want := `d: café "x"\nd: forged\x1b[2J\xff\u202e` + "\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

func TestAStuckConsoleCostsLinesAndStallsNobody(t *testing.T) {
	read, write := io.Pipe()
	defer read.Close()
	log := New("d", write)
	log.Printf("first")
	// The writer is now stuck in the middle of that line.
	if _, err := read.Read(make([]byte, 1)); err != nil {
		t.Fatal(err)
	}
	for range backlog + 7 {
		log.Printf("more")
	}
	lines := bufio.NewScanner(read)
	for range 1 + backlog + 1 {
		lines.Scan()
	}
	if want := "d: 7 messages were dropped because the console is slow"; lines.Text() != want {
		t.Errorf("the last line is %q, want %q", lines.Text(), want)
	}
}

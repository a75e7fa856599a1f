package propd

import (
	"bufio"
	"context"
	"io"
	"strings"
	"testing"

	"github.com/initkit/initkit/propd/internal/history"
	"github.com/initkit/initkit/propd/internal/watchprops"
)

func TestWatchpropsResumes(t *testing.T) {
	s := serve(t, files{"/default.prop": "a.old=1"})
	from, to := io.Pipe()
	defer from.Close()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	go func() {
		_ = to.CloseWithError((&watchprops.Watch{Prefix: "a.", All: true, Stdout: to, Stderr: to}).Run(ctx, s.apiPath))
	}()
	lines := bufio.NewScanner(from)
	want := func(starts ...string) {
		t.Helper()
		for _, start := range starts {
			if !lines.Scan() || !strings.HasPrefix(lines.Text(), start) {
				t.Fatalf("got %q, %v; want %q", lines.Text(), lines.Err(), start)
			}
		}
	}
	want("[a.old]: [1]")
	s.put("other", "1")
	s.put("a.x", "two\nlines")
	want(`[a.x]: [two\nlines]`)

	s.stopAPI()
	s.put("a.x", "2")
	s.put("a.x", "3")
	s.startAPI(t)
	want("[a.x]: [2]", "[a.x]: [3]")

	s.stopAPI()
	for range history.Length {
		s.put("a.y", "missed")
	}
	s.put("a.y", "latest")
	s.startAPI(t)
	want("watchprops: some changes were missed", "[a.y]: [latest]")
	s.put("a.x", "4")
	want("[a.x]: [4]")
}

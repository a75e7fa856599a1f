package android

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/initkit/initkit/logd/internal/access"
)

// FuzzRequests reads the same text as a command to logd and as a request to logdr.
func FuzzRequests(f *testing.F) {
	f.Add(`setLogSize "0 \"" \\`)
	f.Add("dumpAndClose lids=0,3,200 tail=5 pid=7 start=1.5 after=9 boot=previous")
	f.Fuzz(func(t *testing.T, text string) {
		if words, err := split(text); err == nil {
			var quoted []string
			for _, word := range words {
				quoted = append(quoted, `"`+strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(word)+`"`)
			}
			if again, err := split(strings.Join(quoted, " ")); len(words) == 0 || !slices.Equal(again, words) {
				t.Errorf("%q came back as %q, %v", words, again, err)
			}
		}
		if length, _, _ := strings.Cut(frame(text), "\n"); length != strconv.Itoa(len(frame(text))) {
			t.Errorf("a reply of %d bytes begins with %s", len(frame(text)), length)
		}
		if q := parseRequest(text).query; q.Tail < 0 || q.PID < 0 || q.Client != (access.Client{}) {
			t.Errorf("it asks for %+v", q)
		}
	})
}

package render

import (
	"strings"
	"testing"
	"time"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/logd/internal/entry"
)

func printed(format, tag, message string) string {
	when := time.Date(2026, 3, 26, 18, 29, 27, 42_123_456, time.UTC)
	f := NewFormat()
	f.Zone, f.Booted = time.UTC, when.Add(-1500*time.Millisecond)
	must.Get(f.Set(format))
	e := entry.Entry{PID: 123, TID: 456, UID: 2000, Payload: entry.Text{Priority: entry.Info, Tag: tag, Message: message}.Payload()}
	return string(f.Append(nil, e.At(when)))
}

func TestFormats(t *testing.T) {
	for format, want := range map[string]string{
		"":                   "03-26 18:29:27.042   123   456 I init    : hello",
		"time":               "03-26 18:29:27.042 I/init    (  123): hello",
		"brief":              "I/init    (  123): hello",
		"tag":                "I/init    : hello",
		"thread":             "I(  123:  456) hello",
		"process":            "I(  123) hello  (init)",
		"raw":                "hello",
		"long":               "[ 03-26 18:29:27.042   123:  456 I/init     ]\nhello\n",
		"time,year,usec,UTC": "2026-03-26 18:29:27.042123 +0000 I/init    (  123): hello",
		"time epoch nsec":    "         1774549767.042123456 I/init    (  123): hello",
		"time,monotonic":     "     1.500 I/init    (  123): hello",
		"uid":                "03-26 18:29:27.042 shell   123   456 I init    : hello",
		"uid,brief":          "I/init    (shell:  123): hello",
		"raw,color":          "\x1b[32mhello\x1b[0m",
	} {
		if got := printed(format, "init", "hello\n"); got != want+"\n" {
			t.Errorf("-v %s gives\n%q, want\n%q", format, got, want+"\n")
		}
	}
}

func TestTextCannotPassForAnotherEntry(t *testing.T) {
	for _, c := range [][4]string{
		{"brief", "a", "one\nE/init    (    1): two", "I/a       (  123): one\nI/a       (  123): E/init    (    1): two\n"},
		{"brief", "a\nE/b(  1): x", "m", `I/a\nE/b(  1)\x3a x(  123): m` + "\n"},
		{"brief", "b(1):", "m", `I/b(1)\x3a   (  123): m` + "\n"},
		{"raw", "a", "\x1b[2J\r\u009b\xff\tcafé\\\r\n", `\x1b[2J\r\u009b\xff` + "\tcafé\\\n"},
		{"raw,printable", "a", "\\\a", `\\\a` + "\n"},
		{"long", "a", "x\n\n[ forged ]", "[ 03-26 18:29:27.042   123:  456 I/a        ]\nx\n\n [ forged ]\n\n"},
	} {
		if got := printed(c[0], c[1], c[2]); got != c[3] {
			t.Errorf("got\n%q, want\n%q", got, c[3])
		}
	}
}

func FuzzEveryLineHasItsPrefixAndNoControl(f *testing.F) {
	f.Add("t\n", "a\nb\r\x1b")
	f.Fuzz(func(t *testing.T, tag, message string) {
		for line := range strings.Lines(printed("", tag, message)) {
			line = strings.TrimSuffix(line, "\n")
			if !strings.HasPrefix(line, "03-26 18:29:27.042   123   456 I ") || console.EscapeKeepingTabs(line) != line {
				t.Errorf("got %q", line)
			}
		}
	})
}

func TestFilters(t *testing.T) {
	for list, want := range map[string]string{
		"":                "VDIWEF",
		"*":               "DIWEF",
		"*:S a":           "VDIWEF",
		"a:w,*:v":         "WEF",
		"a:V\ta:error":    "EF",
		"*:4 ab:S A:S a*": "IWEF",
		"a:S":             "",
	} {
		f, got := Filter{}, ""
		must.Do(f.Add(list))
		for p := entry.Verbose; p <= entry.Fatal; p++ {
			if f.Shows(entry.Text{Priority: p, Tag: "a"}) {
				got += p.String()
			}
		}
		if got != want {
			t.Errorf("%q shows %s, want %s", list, got, want)
		}
	}
	for _, bad := range []string{"a:", ":E", "a:Q", "a:0"} {
		if (Filter{}).Add(bad) == nil {
			t.Errorf("%q is taken", bad)
		}
	}
}

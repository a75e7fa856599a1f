package textfile_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/fstab"
	"github.com/initkit/initkit/internal/propcontexts"
	"github.com/initkit/initkit/internal/propfile"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/textfile"
	"github.com/initkit/initkit/internal/ueventrc"
)

func texts[T any](all []T) (list []string) {
	for _, one := range all {
		list = append(list, fmt.Sprint(one))
	}
	return list
}

func TestEveryFormatKeepsTheLimits(t *testing.T) {
	for name, format := range map[string]struct {
		// good is a line in which @ may be any number of letters.
		good  string
		parse func(text string) (kept int, mistakes []string)
	}{
		"init": {"service s /@", func(text string) (int, []string) {
			file := rc.Parse("f", text, rc.Environment{})
			return len(file.Services), texts(file.Diagnostics)
		}},
		"ueventd": {"/dev/@ 0600 root root", func(text string) (int, []string) {
			var c ueventrc.Config
			c.Add(rc.Source{Path: "f", Text: text}, rc.Environment{})
			return len(c.DevRules), texts(c.Diagnostics)
		}},
		"prop": {"a=@", func(text string) (int, []string) {
			var mistakes []error
			kept := propfile.Loader{Read: func(string) (string, error) { return text, nil }, Report: func(err error) { mistakes = append(mistakes, err) }}.Load("f")
			return len(kept), texts(mistakes)
		}},
		"fstab": {"/dev/@ /a ext4 ro wait", func(text string) (int, []string) {
			table := fstab.Parse("f", text)
			return len(table.Entries), texts(table.Problems)
		}},
		"property_contexts": {"@ u:object_r:a:s0", func(text string) (int, []string) {
			var table propcontexts.Table
			mistakes := table.Add("f", text)
			return len(table.Contexts()) - 1, texts(mistakes)
		}},
	} {
		line := func(length int) string {
			return strings.Replace(format.good, "@", strings.Repeat("x", length-len(format.good)+1), 1) + "\n"
		}
		kept, mistakes := format.parse(line(textfile.MaxLine+1) + line(textfile.MaxLine))
		if kept != 1 || len(mistakes) != 1 || !strings.HasPrefix(mistakes[0], "f:1: the line is longer than the limit of 262144 bytes") {
			t.Errorf("%s keeps %d long lines, and says %.100q", name, kept, mistakes)
		}
		kept, mistakes = format.parse(strings.Repeat("junk\n", 2*textfile.MaxMistakes) + line(50))
		const last = "f:1001: the file has more mistakes than the limit of 1000, and the rest are not reported"
		if kept != 1 || len(mistakes) != textfile.MaxMistakes+1 || mistakes[textfile.MaxMistakes] != last {
			t.Errorf("%s keeps %d lines after junk, and has %d mistakes", name, kept, len(mistakes))
		}
	}
}

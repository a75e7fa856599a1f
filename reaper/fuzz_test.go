package reaper

import (
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/cmdline"
)

func FuzzKernelArgument(f *testing.F) {
	f.Add("quiet a=1 \"a=2\"\n", "shell")
	f.Add(`note="a=1`, "two words a=3")
	f.Fuzz(func(t *testing.T, text, value string) {
		if got := cmdline.LastValue(text, "a"); got != "" && !strings.Contains(strings.ReplaceAll(text, `"`, ""), "a="+got) {
			t.Errorf("it finds %q in %q", got, text)
		}
		text += strings.Repeat(`"`, strings.Count(text, `"`)%2)
		value = strings.ReplaceAll(value, `"`, "")
		if got := cmdline.LastValue(text+` a="`+value+`" ba=1 note="try a=2"`+"\n", "a"); got != value {
			t.Errorf("after %q, the value %q is read as %q", text, value, got)
		}
	})
}

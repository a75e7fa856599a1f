package fnmatch

import (
	"strings"
	"testing"
)

func FuzzMatch(f *testing.F) {
	f.Add("/dev/tty[[:digit:]a-c]*", "/dev/tty1/x")
	f.Add(`[!]\*?`, "a*b")
	f.Fuzz(func(t *testing.T, pattern, text string) {
		if len(pattern)+len(text) > 512 {
			t.Skip()
		}
		if Text(pattern, text) && !Text("*"+pattern, "ab"+text) {
			t.Error("a star at the start does not take more text")
		}
		if !strings.Contains(pattern+text, "/") && Text(pattern, text) != Path(pattern, text) {
			t.Error("Text and Path differ, with no slash")
		}
		if quoted := strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`, "[", `\[`).Replace(text); !Path(quoted, text) || Text(quoted, text+"a") {
			t.Errorf("%q does not match its own text alone", quoted)
		}
	})
}

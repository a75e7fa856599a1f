package power

import (
	"strings"
	"testing"
)

func FuzzParse(f *testing.F) {
	f.Add("reboot,recovery,a,,b")
	f.Add("shutdown,thermal")
	f.Fuzz(func(t *testing.T, value string) {
		r, err := Parse(value)
		verb := map[bool]string{true: "reboot,", false: "shutdown,"}[r.Reboot()]
		if err == nil && (!strings.HasPrefix(value+",", verb+r.Target()) || strings.Contains(r.Target(), ",,")) {
			t.Errorf("it is read as %s%s", verb, r.Target())
		}
	})
}

package sources

import (
	"slices"
	"strings"
	"testing"
)

// FuzzKernelText checks that the kernel's files can set only read-only properties.
func FuzzKernelText(f *testing.F) {
	f.Add("qemu androidboot.a=\"b c\"\nandroidboot.d = \"e\", 'f\nHardware : g\nRevision : 0a")
	f.Fuzz(func(t *testing.T, text string) {
		for _, c := range slices.Concat(parseCmdline(text), parseBootconfig(text), parseCPUInfo(text)) {
			if !strings.HasPrefix(c.Name, "ro.") {
				t.Errorf("it sets %q", c.Name)
			}
		}
	})
}

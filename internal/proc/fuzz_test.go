package proc

import (
	"fmt"
	"strings"
	"testing"
)

// FuzzMounts adds a line, as the kernel writes it, to any table.
func FuzzMounts(f *testing.F) {
	f.Add("/dev/vda / ext4 rw 0 0", "none", `/mnt/my disk\`, "tmpfs")
	f.Add(`\ \04 \777`, "", "/a\n\\040", "fuse.a b")
	escape := strings.NewReplacer(" ", `\040`, "\t", `\011`, "\n", `\012`, `\`, `\134`).Replace
	f.Fuzz(func(t *testing.T, table, source, target, kind string) {
		got := ParseMounts(fmt.Sprintf("%s\n%s %s %s rw 0 0\n", table, escape(source), escape(target), escape(kind)))
		if want := (Mount{source, target, kind}); len(got) != len(ParseMounts(table))+1 || got[len(got)-1] != want {
			t.Errorf("got %q, want one more, which is %q", got, want)
		}
	})
}

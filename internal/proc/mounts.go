package proc

import (
	"strconv"
	"strings"
)

// Mount is one line of /proc/self/mounts.
type Mount struct{ Source, Target, Type string }

// ParseMounts reads the text of /proc/self/mounts, which has the oldest mount first.
func ParseMounts(table string) []Mount {
	var mounts []Mount
	for line := range strings.SplitSeq(table, "\n") {
		if fields := strings.Split(line, " "); len(fields) > 2 { // A source may be empty.
			mounts = append(mounts, Mount{Unescape(fields[0]), Unescape(fields[1]), Unescape(fields[2])})
		}
	}
	return mounts
}

// Unescape undoes the kernel's \040 for a space, and the like, in a field of its tables of mounts and of swap.
func Unescape(field string) string {
	var out []byte
	for i := 0; i < len(field); i++ {
		c := field[i]
		if c == '\\' && i+3 < len(field) {
			if n, err := strconv.ParseUint(field[i+1:i+4], 8, 8); err == nil {
				c, i = byte(n), i+3
			}
		}
		out = append(out, c)
	}
	return string(out)
}

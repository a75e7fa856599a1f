package settings

import (
	"math/big"
	"regexp"
	"strings"
	"testing"
)

// FuzzSize holds ParseSize to a grammar, and to arithmetic that cannot overflow.
func FuzzSize(f *testing.F) {
	for _, seed := range []string{"65536", " 4 MiB", "64kb", "-1K", "1MK", "4i", "8589934591G", "8589934592G"} {
		f.Add(seed)
	}
	grammar := regexp.MustCompile(`^([-+]?[0-9]+)(?:[\s\v\x{85}\pZ]*([KMG])I?)?B?$`)
	shifts := map[string]uint{"K": 10, "M": 20, "G": 30}
	f.Fuzz(func(t *testing.T, text string) {
		want := big.NewInt(-1)
		if parts := grammar.FindStringSubmatch(strings.ToUpper(strings.TrimSpace(text))); parts != nil {
			want.SetString(parts[1], 10)
			want.Lsh(want, shifts[parts[2]])
		}
		valid := want.Sign() >= 0 && want.IsInt64()
		if got, err := ParseSize(text); (err == nil) != valid || valid && got != want.Int64() {
			t.Errorf("%q is %d, %v; want %v", text, got, err, want)
		}
	})
}

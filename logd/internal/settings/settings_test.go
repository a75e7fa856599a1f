package settings

import "testing"

func TestParseSize(t *testing.T) {
	for text, want := range map[string]int64{
		"0": 0, "65536": 65536, "64K": 64 << 10, "64kb": 64 << 10, "4 MiB": 4 << 20, "1G": 1 << 30,
		"": -1, "M": -1, "-1K": -1, "1.5M": -1, "1MK": -1, "4i": -1, "99999999999G": -1,
	} {
		if got, err := ParseSize(text); (err != nil) != (want < 0) || err == nil && got != want {
			t.Errorf("%q is %d, %v; want %d", text, got, err, want)
		}
	}
}

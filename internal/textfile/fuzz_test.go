package textfile

import (
	"encoding/binary"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/initkit/initkit/internal/must"
)

func FuzzEncodings(f *testing.F) {
	f.Add([]byte("on boot\n  write /a é😀\n"))
	f.Add([]byte("\xff\xfea\x00\r\x00\n\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, err := Decode(data); err == nil && len(text) > 2*len(data) {
			t.Errorf("%d bytes became %d", len(data), len(text))
		}
		clean := string(data)
		if !utf8.ValidString(clean) || strings.ContainsAny(clean, "\x00\r\ufeff") {
			return
		}
		windows := "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n")
		units := utf16.Encode([]rune(windows))
		for _, saved := range [][]byte{
			data, []byte(windows), must.Get(binary.Append(nil, binary.LittleEndian, units)), must.Get(binary.Append(nil, binary.BigEndian, units)),
		} {
			if text, err := Decode(saved); text != clean || err != nil {
				t.Errorf("%q gave %q, %v", saved, text, err)
			}
		}
	})
}

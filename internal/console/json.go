package console

import (
	"fmt"
	"strconv"
	"unicode/utf16"
)

// EscapeJSON spells out what JSON encoders leave as it is and a terminal may act
// on, such as DEL, the C1 controls and the marks of direction. The value is the same.
func EscapeJSON(encoded []byte) []byte {
	out := make([]byte, 0, len(encoded))
	for _, r := range string(encoded) {
		if r < 0x7f || strconv.IsGraphic(r) {
			out = append(out, string(r)...)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			out = fmt.Appendf(out, `\u%04x`, unit)
		}
	}
	return out
}

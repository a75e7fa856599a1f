package mounts

import (
	"bytes"
	"testing"
)

func FuzzSuperblock(f *testing.F) {
	f.Add(uint32(superblocksEnd), uint32(extMagic), []byte("\x53\xef\x01"), false)
	f.Add(uint32(blankSize), uint32(510), []byte("\x55\xaa"), true)
	f.Fuzz(func(t *testing.T, size, at uint32, patch []byte, erasedToOnes bool) {
		fill := map[bool]byte{true: 0xff}[erasedToOnes]
		h := head(bytes.Repeat([]byte{fill}, int(min(size, blankSize))))
		copy(h[min(at, uint32(len(h))):], patch)
		// What is blank may be formatted.
		if h.blank() && (len(h) < blankSize || h.contents() != "" || !bytes.Equal(h[1:], h[:len(h)-1])) {
			t.Errorf("%d bytes that hold %q count as blank", len(h), h.contents())
		}
		if h.uncleanExt() && h.contents() != "ext" || h.fileSystem().kind == "ext4" && len(h.fileSystem().label) > 16 {
			t.Errorf("%q, with the label %q", h.contents(), h.fileSystem().label)
		}
	})
}

package logrelay

import (
	"bytes"
	"slices"
	"testing"
	"time"
)

func FuzzDecode(f *testing.F) {
	for _, kind := range []Kind{Lines, Datagram, Taken} {
		f.Add(Message{Kind: kind, Number: 7, Time: time.Unix(1, 2), PID: 3, GID: 4, Source: Source{"web", 5, true}, Text: "a\nb"}.Encode())
	}
	f.Fuzz(func(t *testing.T, packet []byte) {
		m, err := Decode(packet)
		if err != nil {
			return
		}
		want := slices.Clone(packet)
		if want[1] &= 1; !bytes.Equal(m.Encode(), want) { // The other flags are not in use.
			t.Errorf("%x came back as %x", want, m.Encode())
		}
	})
}

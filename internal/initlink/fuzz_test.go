package initlink

import (
	"bytes"
	"testing"

	"github.com/initkit/initkit/internal/must"
)

// FuzzPackets sends the same bytes on both kinds of link.
func FuzzPackets(f *testing.F) {
	f.Add(append(append([]byte{byte(Stopping), 1}, bytes.Repeat([]byte{0xfe}, fixedSize-2)...), "reboot,x"...))
	f.Add([]byte("\x82\x01\x00\x00\x00socket/a"))
	f.Fuzz(func(t *testing.T, packet []byte) {
		packet = packet[:min(len(packet), 2*maxSize)]
		ours, file, err := Pair()
		must.Do(err)
		theirs := From(file)
		defer ours.Close()
		defer theirs.Close()
		if len(packet) == 0 {
			return // That reads as the end of the link.
		}

		must.Get(file.Write(packet))
		if m, err := ours.Receive(); (err == nil) != (len(packet) >= fixedSize) {
			t.Errorf("a packet of %d bytes: %v", len(packet), err)
		} else if err == nil {
			must.Do(ours.Send(m))
			if again := must.Get(theirs.Receive()); again != m {
				t.Errorf("%+v came back as %+v", m, again)
			}
		}

		must.Get(file.Write(packet))
		var h Holding
		err = ours.Holdings(func(got Holding) bool { h = got; return false })
		if (err == nil) != (len(packet) >= holdingSize) || err == nil && (h.FD != NoFD || len(h.Name) > MaxName || !bytes.HasPrefix(packet[holdingSize:], []byte(h.Name))) {
			t.Errorf("a packet with no descriptor gave %+v, %v", h, err)
		}
	})
}

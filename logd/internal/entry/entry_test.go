package entry

import (
	"strings"
	"testing"
	"unicode/utf8"
)

func TestPayloadsAreSpelledOut(t *testing.T) {
	for _, c := range []struct {
		buffer  Buffer
		payload string
		want    Text
	}{
		{Main, "\x04tag\x00hello\x00", Text{Info, "tag", "hello"}},
		{Main, "\x06tag\x00cut shor", Text{Error, "tag", "cut shor"}},
		{Main, "\x04no tag", Text{Info, "", "no tag"}},
		{Events, "\x2a\x00\x00\x00\x00\xff\xff\xff\xff", Text{Info, "42", "-1"}},
		{Events, "\x2a\x00\x00\x00\x03\x03\x01\x00\x00\x00\x00\x01\x00\x00\x00\x02\x02\x00\x00\x00hi\x03\x01\x04\x00\x00\xc0\x3f", Text{Info, "42", "[4294967296,hi,[1.500000]]"}},
		{Stats, "\x2a\x00\x00\x00\x02\xff\xff\xff\xffab", Text{Info, "42", "ab!"}},
		{Stats, "\x2a\x00\x00\x00\x03\xff\x00\x01", Text{Info, "42", "[]!"}},
	} {
		if got := (Entry{Buffer: c.buffer, Payload: c.payload}).Text(); got != c.want {
			t.Errorf("%q says %+v, want %+v", c.payload, got, c.want)
		}
	}
}

func FuzzWhatIsWrittenSurvivesAPacket(f *testing.F) {
	f.Add([]byte("\x00\x01\x00\x01\x00\x00\x00\xff\xff\xff\xff\x04t\x00m\x00"))
	f.Add([]byte("\x02\x01\x00\x01\x00\x00\x00\x00\x00\x00\x00\xee\x03\x00\x00" + strings.Repeat("\x03\xff", 3000)))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		e, ok := ParseWritten(datagram)
		if !ok {
			return
		}
		e.Sequence = 7
		back, err := ParsePacket(string(e.AppendPacket(nil, NumberedHeader)))
		if text, _ := e.Readable(); err != nil || back != e || !utf8.ValidString(text.Tag+text.Message) {
			t.Errorf("%+v became %+v, %v", e, back, err)
		}
	})
}

func TestALongTextIsSaidInPieces(t *testing.T) {
	message := strings.Repeat("€", 5000) + "\x00"
	var got strings.Builder
	for _, e := range (Entry{}).Saying(Text{Info, "tag", message}) {
		text, exact := e.Readable()
		if got.WriteString(text.Message); !exact || len(e.Payload) > MaxPayload {
			t.Errorf("a piece of %d bytes", len(e.Payload))
		}
	}
	if got.String() != message[:15000]+`\x00` {
		t.Errorf("%d bytes are said", got.Len())
	}
}

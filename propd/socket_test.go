package propd

import (
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/propd/internal/prop"
	"github.com/initkit/initkit/proto/sysprop"
)

func TestAndroidsResultCodes(t *testing.T) {
	s := serve(t, files{"/default.prop": "ro.a=1\nro.boot.property_area_size=16k"})
	for _, c := range []struct {
		request []byte
		want    uint32
	}{
		{protocol2("a.b", "1"), 0x00},
		{protocol2("a.b", ""), 0x00},
		{nil, 0x04},
		{message(0x00020001)[:3], 0x04},
		{message(0x00020001, "a.b"), 0x08},
		{protocol2("a.b", "12")[:16], 0x08},
		{protocol2(padded("", 65536), "1"), 0x08},
		{protocol2("ro.a", "1"), 0x0b},
		{protocol2(padded("", 65535), "1"), 0x10},
		{protocol2(padded("", 65534), "1"), 0x10},
		{protocol2("", "1"), 0x10},
		{protocol2("a\x00b", "1"), 0x10},
		{protocol2("a.b", "\xff"), 0x14},
		{message(2), 0x1b},
		{protocol2("ro.big", padded("", 16<<10)), 0x24},
	} {
		if got := s.send(c.request); !bytes.Equal(got, message(c.want)) {
			t.Errorf("%.40q: replied %x, want code %#x alone", c.request, got, c.want)
		}
	}
}

func TestControlRepliesWithItsAnswer(t *testing.T) {
	s := serve(t, nil)
	answerNext := func(after prop.Sequence, outcome codes.Code) {
		if _, more, _ := s.store.Changes(after); more != nil {
			<-more
		}
		s.store.Answer(after+1, outcome, "no service named x")
	}
	go answerNext(0, codes.OK)
	if got := s.send(protocol2("ctl.start", "x")); !bytes.Equal(got, message(0)) {
		t.Errorf("replied %x", got)
	}
	go answerNext(1, codes.NotFound)
	if got := s.send(protocol2("ctl.start", "x")); !bytes.Equal(got, message(0x20)) {
		t.Errorf("replied %x", got)
	}
	s.WantReports("no service named x")
	go answerNext(2, codes.NotFound)
	if err := sysprop.SetAt(t.Context(), s.sockPath, "ctl.start", "x"); err == nil || err.Error() != "no service named x" {
		t.Error(err)
	}
}

func TestSilentClientsDelayNobody(t *testing.T) {
	t.Parallel()
	s := serve(t, nil)
	var silent []net.Conn
	for i := range 100 {
		conn := must.Get(net.Dial("unix", s.sockPath))
		defer conn.Close()
		must.Get(conn.Write(protocol2("a", "1")[:i%2*6]))
		silent = append(silent, conn)
	}
	must.Do(sysprop.SetAt(t.Context(), s.sockPath, "a", "1"))
	// A server that took them in turn would have answered every one by now.
	last := silent[len(silent)-1]
	must.Do(last.SetReadDeadline(time.Now().Add(10 * time.Millisecond)))
	if _, err := last.Read(make([]byte, 1)); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("the set waited for a silent client: %v", err)
	}
	must.Do(last.SetReadDeadline(time.Time{}))
	for i, conn := range silent {
		if got := must.Get(io.ReadAll(conn)); !bytes.Equal(got, message(uint32(4+i%2*4))) {
			t.Errorf("silent client %d got %x", i, got)
		}
	}
}

package logd

import (
	"bufio"
	"encoding/binary"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/must"
)

// These tests spell Android's protocols out, for a little-endian machine.

func u32(n int) string { return string(binary.LittleEndian.AppendUint32(nil, uint32(n))) }

func TestWhatIsWrittenIsReadByteForByte(t *testing.T) {
	d := boot(t)
	const when = "\x78\x56\x34\x12" + "\x15\xcd\x5b\x07"
	long := "\x05big\x00" + strings.Repeat("x", 5000)
	d.write(
		"\x03"+"\x34\x12"+when+"\x04init\x00hello\x00",
		"\x02"+"\x01\x00"+when+"\x2a\x00\x00\x00"+"\x00\x07\x00\x00\x00",
		"\x00"+"\x01\x00"+when+long,
		"\x00"+"\x01\x00"+when, // No payload.
		"\x07"+"\x01\x00"+when+"\x04k\x00forged\x00",
		"\x06"+"\x01\x00"+when+"\x2a\x00\x00\x00", // Security logging is off.
		"\xff", "",
	)
	pid, uid := u32(os.Getpid()), u32(os.Getuid())
	want := []string{
		"\x0c\x00" + "\x1c\x00" + pid + "\x34\x12\x00\x00" + when + "\x03\x00\x00\x00" + uid + "\x04init\x00hello\x00",
		"\x09\x00" + "\x1c\x00" + pid + "\x01\x00\x00\x00" + when + "\x02\x00\x00\x00" + uid + "\x2a\x00\x00\x00\x00\x07\x00\x00\x00",
		"\xe4\x0f" + "\x1c\x00" + pid + "\x01\x00\x00\x00" + when + "\x00\x00\x00\x00" + uid + long[:4068],
	}
	if got := d.dump("dumpAndClose"); !slices.Equal(got, want) {
		t.Errorf("got %.100q, want %.100q", got, want)
	}
	d.stop()
	d.start()
	if got := d.dump("dumpAndClose"); !slices.Equal(got, want) {
		t.Errorf("the next logd has %.100q", got)
	}
}

func TestAReaderChoosesItsEntries(t *testing.T) {
	d := boot(t)
	for i, buffer := range []byte{0, 3, 1, 0, 4} {
		d.say(buffer, byte(10+i), string(rune('a'+i)))
	}
	for request, want := range map[string]string{
		"dumpAndClose":                                         "a b c d e",
		"dumpAndClose lids=0,3,4 tail=3":                       "b d e",
		"dumpAndClose tail=1 unknown lids=0,99,x":              "d",
		"dumpAndClose start=12.000000000":                      "c d e",
		"dumpAndClose start=12.000000001 timeout=1":            "d e",
		"dumpAndClose pid=1":                                   "",
		"dumpAndClose tail=9 pid=" + strconv.Itoa(os.Getpid()): "a b c d e",
	} {
		if got := d.messages(request); got != want {
			t.Errorf("%s gives %q, want %q", request, got, want)
		}
	}

	follower := d.dial("unixpacket", "logdr", "stream lids=0 tail=1")
	old := next(follower)
	d.say(1, 20, "other")
	d.say(0, 20, "new")
	if fresh := next(follower); !strings.HasSuffix(old, "d\x00") || !strings.HasSuffix(fresh, "new\x00") {
		t.Errorf("a follower gets %q and %q", old, fresh)
	}
	must.Get(io.WriteString(follower, "x"))
	if more := next(follower); more != "" {
		t.Errorf("after a second packet it gets %q", more)
	}
}

func TestControlCommandsByteForByte(t *testing.T) {
	if os.Getuid() != 0 {
		t.Skip("the sizes are root's to set")
	}
	d := boot(t)
	d.say(0, 1, "gone")
	d.say(3, 1, "kept")
	conn := d.dial("unix", "logd", "getLog") // A command may come in pieces.
	replies := bufio.NewReader(conn)
	for _, c := range [][2]string{
		{"Size 0", "262144"},
		{"getLogSizeUsed 0", "37"},
		{`"getLogSizeReadable" "3"`, "37"},
		{"clear 0", "success"},
		{"getLogSizeUsed 0", "0"},
		{"setLogSize 0 65536", "success"},
		{"getLogSize 0", "65536"},
		{"setLogSize 0 65535", "busy"},
		{"setLogSize 0", "Missing Argument"},
		{"clear", "Missing Argument"},
		{"clear 8", "Range Error"},
		{"getLogSize -1", "Range Error"},
		{"getStatistics pid=x", "PID Error"},
		{"getStatistics 3", "84\nBUFFER  UID  BYTES  PRUNED  DROPPED  TAG\nsystem  0    37     0       0        t\n\f"},
		{"getEventTag id=42", "4\n\n\f"},
		{"getPruneList", "6\n~!\n\f"},
		{"setPruneList 1000", "Invalid"},
		{"reinit", "success"},
		{"getLogSize 0", "262144"},
		{"", "500 Command not recognized"},
		{`clear "0`, "500 Unclosed quotes error"},
		{`clear \0`, "500 Unsupported escape sequence"},
		{strings.Repeat("x", 9000), "500 Command too large for buffer"},
		{"EXIT", "success"},
	} {
		must.Get(io.WriteString(conn, c[0]+"\x00"))
		if got := must.Get(replies.ReadString(0)); got != c[1]+"\x00" {
			t.Errorf("%.40s gives %q, want %q", c[0], got, c[1])
		}
	}
	if rest := must.Get(io.ReadAll(replies)); len(rest) > 0 || d.messages("dumpAndClose") != "kept" {
		t.Errorf("after EXIT comes %q; the log has %q", rest, d.messages("dumpAndClose"))
	}
}

package toolbox

import (
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/logd/internal/entry"
)

// replay runs logcat against a logd that answers each connection with one of the
// sessions, and hangs up. It returns the requests, and all that logcat printed.
func replay(t *testing.T, args string, sessions ...[]string) (requests []string, printed string, status int) {
	t.Helper()
	t.Chdir(t.TempDir()) // The whole path may be too long for a socket.
	t.Setenv("ANDROID_LOG_TAGS", "")
	t.Setenv("ANDROID_PRINTF_LOG", "raw")
	var out strings.Builder
	device := tools{root: ".", stdout: &out, stderr: &out}
	must.Do(os.MkdirAll("."+layout.SocketDir, 0o755))
	listener := must.Get(net.Listen("unixpacket", device.socket("logdr")))
	defer listener.Close()
	asked := make(chan []string)
	go func() {
		var all []string
		for _, packets := range sessions {
			conn, request := must.Get(listener.Accept()), make([]byte, 254)
			all = append(all, string(request[:must.Get(conn.Read(request))]))
			for _, packet := range packets {
				_, _ = io.WriteString(conn, packet) // logcat may have had enough.
			}
			conn.Close()
		}
		asked <- all
	}()
	status = device.logcat(strings.Fields(args))
	return <-asked, out.String(), status
}

func packet(header int, sequence uint64, buffer entry.Buffer, message string) string {
	e := entry.Entry{Sequence: sequence, Buffer: buffer, UID: 7}.Saying(entry.Text{Priority: entry.Info, Tag: "t", Message: message})
	return string(e[0].AppendPacket(nil, header))
}

func TestLogcatResumesWhereLogdDied(t *testing.T) {
	requests, printed, status := replay(t, "-t 5 -b main,crash --pid=9",
		[]string{packet(entry.NumberedHeader, 4, entry.Main, "one")},
		[]string{packet(entry.NumberedHeader, 6, entry.Main, "two"), string(entry.Entry{}.AppendPacket(nil, entry.NumberedHeader))})
	want := []string{"dumpAndClose lids=0,4 pid=9 after=0 tail=5", "dumpAndClose lids=0,4 pid=9 after=4"}
	if !slices.Equal(requests, want) || printed != "--------- beginning of main\none\ntwo\n" || status != 0 {
		t.Errorf("it asks %q, prints %q and exits with %d", requests, printed, status)
	}
}

func TestLogcatReadsAndroidsLogd(t *testing.T) {
	session := []string{packet(entry.Header, 0, entry.Main, "a1"), packet(entry.Header, 0, entry.Crash, "b"), packet(entry.Header, 0, entry.Main, "a2")}
	const main, crash = "--------- beginning of main\n", "--------- beginning of crash\n"
	for args, want := range map[string]string{
		"-dD":                 main + "a1\n" + crash + "b\n--------- switch to main\na2\n",
		"-d -e ^a":            main + "a1\na2\n",
		"-m1 -vtag":           main + "I/t       : a1\n",
		"-m 1 -e b --print":   main + "a1\n" + crash + "b\n",
		"-d -s other":         "",
		"-d --uid=1,2":        "",
		"-d --uid=7 -s t -e2": main + "a2\n",
		"-dB":                 strings.Join(session, ""),
	} {
		if _, printed, status := replay(t, args, session); printed != want || status != 0 {
			t.Errorf("logcat %s prints %q and exits with %d; want %q", args, printed, status, want)
		}
	}
	if _, printed, status := replay(t, "-s", session); status != 1 || !strings.Contains(printed, "hung up") {
		t.Errorf("a follower prints %q and exits with %d", printed, status)
	}
}

func TestLogcatRotatesItsFile(t *testing.T) {
	var session []string
	for _, letter := range "abcde" {
		session = append(session, packet(entry.Header, 0, entry.Main, strings.Repeat(string(letter), 1024)))
	}
	replay(t, "-d -f out -r 1 -n 2", session)
	if newer, older := must.Get(os.ReadFile("out.1")), must.Get(os.ReadFile("out.2")); newer[0] != 'e' || older[0] != 'd' {
		t.Errorf("the files begin with %c and %c", newer[0], older[0])
	}
	must.Do(removeRotated("out", 2))
	if left := must.Get(filepath.Glob("out*")); len(left) > 0 || rotated("f", 3, 10) != "f.03" {
		t.Errorf("left: %v", left)
	}
}

func TestAWrongCallSaysWhatIsWrong(t *testing.T) {
	for args, want := range map[string]string{
		"-b mian": `unknown buffer "mian"`, "-v terse": `"terse" is not a format`, "a:Q": `"a:Q" is not a filter`,
		"-t noon": `"noon" is neither a count nor a time`, "-r 4": "-r needs -f", "-t1 -m1": "do not go together",
		"-G 1X": `"1X" is not a size`, "-e (": "missing closing )", "--pid=x": `"--pid"`, "-Z": "unknown", "-g": "logd is not running",
	} {
		if _, printed, status := replay(t, args); status != 1 || !strings.Contains(printed, want) {
			t.Errorf("logcat %s prints %q and exits with %d", args, printed, status)
		}
	}
}

func TestTimes(t *testing.T) {
	now := time.Date(2026, 12, 1, 0, 0, 0, 0, time.FixedZone("", 3600))
	for _, text := range []string{"03-26 19:29:27.25", "2026-03-26 19:29:27.250", "1774549767.25"} {
		if got, err := parseTime(text, now); err != nil || !got.Equal(time.Unix(1774549767, 25e7)) {
			t.Errorf("%s is %v, %v", text, got, err)
		}
	}
}

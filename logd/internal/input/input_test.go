package input

import (
	"net"
	"os"
	"strconv"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/sockets"
	"github.com/initkit/initkit/logd/internal/access"
	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/logd/internal/settings"
	"github.com/initkit/initkit/logd/internal/store"
)

func spelled(entries []entry.Entry) (all string) {
	for _, e := range entries {
		text := e.Text()
		all += text.Priority.String() + "/" + text.Tag + "/" + text.Message + ";"
	}
	return all
}

var syslogCases = map[string]string{
	"<11>Mar  6 18:29:27 cron[12]: job: failed\n\x00":       "E/cron/job: failed;",
	"<30>Mar 26 18:29:27 host dhcp: up":                     "I/dhcp/up;",
	"<15>ntp: tick":                                         "D/ntp/tick;",
	"<8>Mar 26 18:29:27 t:":                                 "F/t/;",
	"<12>Mar 26 18:29:27 words with no tag: here":           "W/syslog/words with no tag: here;",
	"<12>no tag: here":                                      "W/syslog/no tag: here;",
	"<14>1 2026-03-26T18:29:27Z host app 12 - - \ufeffcafé": "I/app/café;",
	`<14>1 - - - - - [id k="v"] text`:                       `I/syslog/[id k="v"] text;`,
	"<14>1 of 7 disks is full now":                          "I/syslog/1 of 7 disks is full now;",
	"<14>a\x00b: c":                                         `I/syslog/a\x00b: c;`,
	"<999>plain":                                            "I/syslog/<999>plain;",
	"\n":                                                    "",
}

func TestSyslog(t *testing.T) {
	for data, want := range syslogCases {
		if got := spelled(Syslog(Datagram{Data: []byte(data)})); got != want {
			t.Errorf("%q gives %q, want %q", data, got, want)
		}
	}
}

func FuzzSyslog(f *testing.F) {
	for data := range syslogCases {
		f.Add([]byte(data))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, e := range Syslog(Datagram{Data: data, PID: 5, UID: 6}) {
			if len(e.Payload) > entry.MaxPayload || e.PID != 5 || e.UID != 6 || e.Captured {
				t.Errorf("got %+v", e)
			}
		}
	})
}

func TestKernelRecords(t *testing.T) {
	const record = "27,9,1500000,-,caller=T1;caf\\xc3\\xa9 \\x5cx41; \\x\n SUBSYSTEM=usb\n"
	update, _ := kernelUpdate(record, 7, time.Unix(100, 0))
	want := `W/kernel/[2 records were overwritten before logd read them];E/kernel/café \x41; \x;`
	if got := spelled(update.Entries); got != want || update.Value != 10 || update.Dropped != 2 || !update.Entries[1].Time().Equal(time.Unix(101, 5e8)) {
		t.Errorf("got %q in %+v", got, update)
	}
	if _, again := kernelUpdate(record, update.Value, time.Time{}); again {
		t.Error("the next logd stores it again")
	}
}

func TestAContainerLeavesItsHostsKernelLogAlone(t *testing.T) {
	root := t.TempDir()
	for _, dir := range []string{"/proc/self/ns/pid", "/dev/kmsg"} {
		must.Do(os.MkdirAll(root+dir, 0o755))
	}
	if kernel, err := OpenKernel(root, nil); kernel != nil || err != nil {
		t.Errorf("got %v, %v", kernel, err)
	}
}

func TestLogdsOwnUserIsNotLogged(t *testing.T) {
	parse, data := Android(settings.Settings{}), []byte("\x00tttttttttt\x04t\x00m\x00")
	if len(parse(Datagram{Data: data, UID: 1036})) != 0 || len(parse(Datagram{Data: data, UID: 1037})) != 1 {
		t.Error("uid 1036 is logged, or its neighbour is not")
	}
}

func TestADatagramThatWasStoredButNotRemovedIsNotRepeated(t *testing.T) {
	dir, spec := t.TempDir(), sockets.Spec{Name: "s", Type: sockets.Datagram, Mode: 0o600}
	t.Chdir(dir) // The whole path may be too long for a socket.
	buffers := must.Get(store.Open(dir, func(err error) { t.Error(err) }))
	first := must.Get(Listen(".", spec, Syslog, buffers, settings.Settings{}))
	defer first.file.Close()
	conn := must.Get(net.Dial("unixgram", "s"))
	defer conn.Close()
	for range 2 {
		must.Get(conn.Write([]byte("same")))
	}
	var fd int
	must.Do(must.Get(first.file.SyscallConn()).Control(func(own uintptr) { fd = must.Get(unix.Dup(int(own))) }))
	first.storeFirst(fd) // And here it is killed.

	t.Setenv(sockets.EnvName("s"), strconv.Itoa(fd))
	next := must.Get(Listen(".", spec, Syslog, buffers, settings.Settings{}))
	defer next.file.Close()
	next.Sync(t.Context())
	cursor := buffers.Read(store.Query{Client: access.Of(0, 0), Buffers: entry.AllBuffers})
	if got := spelled(must.Get(cursor.Next(t.Context())).Entries); got != "I/syslog/same;I/syslog/same;" {
		t.Errorf("got %q", got)
	}
}

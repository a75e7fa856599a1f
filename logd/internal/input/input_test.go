package input

import (
	"os"
	"testing"
	"time"

	"github.com/initkit/initkit/internal/intake"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/logd/internal/settings"
)

func spelled(entries []entry.Entry) (all string) {
	for _, e := range entries {
		text := e.Text()
		all += text.Priority.String() + "/" + text.Tag + "/" + text.Message + ";"
	}
	return all
}

var host = must.Get(os.Hostname())

var syslogCases = map[string]string{
	"<11>Mar  6 18:29:27 cron[12]: job: failed\n\x00": "E/cron/job: failed;",
	"<30>Mar 26 18:29:27 my app[7]: up":               "I/my app/up;",
	"<30>Mar 26 18:29:27 pool[www]: up":               "I/pool[www]/up;",
	"<30>Mar 26 18:29:27 " + host + " my app: up":     "I/my app/up;",
	"<30>Mar 26 18:29:27 " + host + ": up":            "I/" + host + "/up;",
	"<30>Mar 26 18:29:27 " + host + " dhcp: up":       "I/dhcp/up;",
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
		if got := spelled(Syslog(intake.Datagram{Data: []byte(data)})); got != want {
			t.Errorf("%q gives %q, want %q", data, got, want)
		}
	}
}

func FuzzSyslog(f *testing.F) {
	for data := range syslogCases {
		f.Add([]byte(data))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, e := range Syslog(intake.Datagram{Data: data, PID: 5, UID: 6}) {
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
	if len(parse(intake.Datagram{Data: data, UID: 1036})) != 0 || len(parse(intake.Datagram{Data: data, UID: 1037})) != 1 {
		t.Error("uid 1036 is logged, or its neighbour is not")
	}
}

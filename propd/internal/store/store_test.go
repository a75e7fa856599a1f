package store

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/initkit/initkit/internal/grpcserve"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/propd/internal/history"
	"github.com/initkit/initkit/propd/internal/prop"
	"github.com/initkit/initkit/propd/internal/testdevice"
	"github.com/initkit/initkit/proto/sysprop"
)

type files = testdevice.Files

const shell ids.UID = 2000

// fixture is a store on a device of its own.
type fixture struct {
	*Store
	*testdevice.Device
	t *testing.T
}

func boot(t *testing.T, contents files) *fixture {
	t.Helper()
	f := &fixture{Device: testdevice.New(t, contents), t: t}
	f.restart()
	return f
}

// restart abandons the store, as a kill does, and opens another.
func (f *fixture) restart() { f.Store = must.Get(Open(f.Device.Device)) }

func request(uid ids.UID, name, value string) prop.Request {
	return prop.Request{Name: name, Value: value, Caller: grpcserve.Caller{PID: 42, UID: uid, GID: ids.GID(uid)}}
}

func (f *fixture) accept(r prop.Request) prop.Sequence {
	f.t.Helper()
	sequence, refusal := f.Set(context.Background(), r)
	if refusal != nil {
		f.t.Fatalf("set %s: %s", r.Name, refusal.Message)
	}
	return sequence
}

func (f *fixture) put(name, value string) prop.Sequence {
	f.t.Helper()
	return f.accept(request(ids.Root, name, value))
}

func (f *fixture) refuse(r prop.Request, status codes.Code, code sysprop.Code, message string) {
	f.t.Helper()
	_, got := f.Set(context.Background(), r)
	if got == nil || got.Status != status || got.Code != code || !strings.Contains(got.Message, message) {
		f.t.Errorf("set %s=%s: %+v, want %v, %#x and %q", r.Name, r.Value, got, status, uint32(code), message)
	}
}

// want checks lines of the form "name=value" or "name=value from origin", and
// "name" for one that is unset, against both the area and the history.
func (f *fixture) want(lines ...string) {
	f.t.Helper()
	for _, line := range lines {
		name, _, _ := strings.Cut(line, "=")
		got, c := name, f.Get(name)
		value, ok := f.dir.Lookup(name)
		if ok != (c != nil) || ok && c.Value != value {
			f.t.Fatalf("%s: the area has %q and the history %+v", name, value, c)
		}
		if ok {
			got += "=" + value
		}
		if ok && strings.Contains(line, " from ") {
			got += " from " + c.Origin.String()
		}
		if got != line {
			f.t.Errorf("got %s, want %s", got, line)
		}
	}
}

func (f *fixture) wantChanges(after prop.Sequence, want string) {
	f.t.Helper()
	changes, _, refusal := f.Changes(after)
	var got []string
	for _, c := range changes {
		got = append(got, fmt.Sprintf("%d:%s=%s", c.Sequence, c.Name, c.Value))
	}
	if strings.Join(got, " ") != want || refusal != nil {
		f.t.Errorf("changes after %d: %v, %v; want %s", after, got, refusal, want)
	}
}

func TestReadOnlyRefusalNamesTheWinner(t *testing.T) {
	f := boot(t, files{"/system/build.prop": "\nro.a=1\n"})
	f.put("ro.empty", "")
	f.refuse(request(0, "ro.a", "1"), codes.FailedPrecondition, sysprop.CodeReadOnly, `"1" by /system/build.prop:2`)
	f.refuse(request(0, "ro.empty", "x"), codes.FailedPrecondition, sysprop.CodeReadOnly, "by pid 42 (uid 0)")
}

func TestChecksComeInAndroidsOrder(t *testing.T) {
	f := boot(t, files{
		"/plat_property_contexts": "ro.flag u:object_r:flag:s0 exact bool\npersist.n u:object_r:n:s0 exact int",
		"/default.prop":           "ro.flag=1",
	})
	f.refuse(request(shell, "ro..flag", "x"), codes.InvalidArgument, sysprop.CodeInvalidName, "dot")
	f.refuse(request(shell, "ro.flag", "x"), codes.PermissionDenied, sysprop.CodePermissionDenied, "uid 2000")
	f.refuse(request(0, "ro.flag", "x"), codes.InvalidArgument, sysprop.CodeInvalidValue, "true, false, 1 or 0")
	f.refuse(request(0, "ro.flag", "0"), codes.FailedPrecondition, sysprop.CodeReadOnly, "read-only")
	f.refuse(request(0, "a", "\xff"), codes.InvalidArgument, sysprop.CodeInvalidValue, "UTF-8")
	f.refuse(request(0, "a", "x\x00y"), codes.InvalidArgument, sysprop.CodeInvalidValue, "NUL")
	f.refuse(request(shell, "ctl.start", "netd"), codes.PermissionDenied, sysprop.CodeControlFailed, "ctl.start to netd")
	f.refuse(request(0, "next_boot.persist.n", "x"), codes.InvalidArgument, sysprop.CodeInvalidValue, "int")
	f.refuse(request(0, "next_boot.sys.powerctl", "reboot"), codes.InvalidArgument, sysprop.CodeInvalidName, "put off")
	f.wantChanges(0, "")
}

func TestNetChange(t *testing.T) {
	f := boot(t, nil)
	f.put("net.dns1", "a")
	f.put("net.change", "b")
	f.put("network", "c")
	f.wantChanges(0, "1:net.dns1=a 2:net.change=net.dns1 3:net.change=b 4:network=c")
	longest := "net." + strings.Repeat("x", sysprop.MaxValueLen-4)
	f.put(longest, "1")
	f.put(longest+"x", "2")
	f.want("net.change="+longest, longest+"x=2")
}

func TestHistoryIsBoundedAndSurvives(t *testing.T) {
	f := boot(t, nil)
	first := request(0, "a", "first")
	first.ID = "one"
	f.accept(first)
	for range history.Length - 1 {
		f.put("a", "later")
	}
	f.restart()
	if changes, _, _ := f.Changes(0); len(changes) == 0 || changes[0].Value != "first" || f.accept(first) != 1 {
		t.Fatalf("the oldest change that should be kept is not")
	}
	first.Value = "other"
	f.refuse(first, codes.InvalidArgument, sysprop.CodeSetFailed, "already used")
	f.want("a=later from pid 42 (uid 0)")

	newest := f.put("a", "last")
	for range 2 {
		for after, ok := range map[prop.Sequence]bool{0: false, 1: true, 2: true, newest - 1: true, newest: true, newest + 1: false} {
			if _, _, refusal := f.Changes(after); (refusal == nil) != ok || !ok && refusal.Status != codes.OutOfRange {
				t.Errorf("changes after %d: %v", after, refusal)
			}
		}
		f.restart()
	}
	if got := f.accept(first); got != newest+1 {
		t.Errorf("a forgotten request id gave change %d", got)
	}
}

func TestRequestIDsBelongToTheirUser(t *testing.T) {
	f := boot(t, nil)
	for i, uid := range []ids.UID{shell, ids.Root} {
		r := request(uid, "debug.a", "1")
		if r.ID = "same"; f.accept(r) != prop.Sequence(i+1) {
			t.Errorf("uid %d was answered with another's change", uid)
		}
	}
}

func TestControlWaitsForItsAnswer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := boot(t, nil)
		r := request(0, "ctl.start", "x:1 2")
		r.ID = "id"
		began := time.Now()
		f.refuse(r, codes.DeadlineExceeded, sysprop.CodeControlFailed, "stays queued")
		if waited := time.Since(began); waited != ControlTimeout {
			t.Errorf("waited %v", waited)
		}

		f.restart()
		go f.refuse(r, codes.NotFound, sysprop.CodeControlFailed, "no service named x")
		synctest.Wait()
		f.Answer(1, codes.NotFound, "no service named x")
		f.Answer(1, codes.OK, "")
		f.Answer(99, codes.OK, "")
		synctest.Wait()

		f.restart()
		f.refuse(r, codes.NotFound, sysprop.CodeControlFailed, "no service named x")
		f.wantChanges(0, "1:ctl.start=x:1 2")
		f.want("ctl.start")

		go f.refuse(request(shell, "sys.powerctl", "dance"), codes.InvalidArgument, sysprop.CodeInvalidValue, "unknown")
		synctest.Wait()
		for range history.Length { // The answer still arrives after the history has turned over.
			f.put("a", "1")
		}
		f.Answer(2, codes.InvalidArgument, "unknown command")
		synctest.Wait()
		if f.want("sys.powerctl"); len(f.controls) != 0 {
			t.Errorf("%d waits are left", len(f.controls))
		}
	})
}

func TestUsersCannotFillTheArea(t *testing.T) {
	f := boot(t, files{
		"/proc/cmdline":                    "androidboot.property_area_size=64k",
		"/vendor/etc/property_permissions": "group 7 debug.",
	})
	fill := func(uid ids.UID) (int, string) {
		for n := 0; ; n++ {
			r := request(uid, fmt.Sprintf("debug.u%d.n%03d", uid, n), "1")
			r.Caller.GID = 7
			if _, refusal := f.Set(t.Context(), r); refusal != nil {
				return n, refusal.Status.String() + ": " + refusal.Message
			}
		}
	}
	// A share of 4,096 bytes pays for two inner nodes of 28, and 144 for each name.
	if n, why := fill(shell); n != 28 || !strings.Contains(why, "ResourceExhausted: uid 2000 cannot add debug.u2000.n028: it has used its share") {
		t.Errorf("the first user added %d: %s", n, why)
	}
	f.restart()
	f.refuse(request(shell, "debug.more", "1"), codes.ResourceExhausted, sysprop.CodeSetFailed, "its share")
	if n, _ := fill(5000); n != 28 {
		t.Errorf("the second user added %d", n)
	}
	why := ""
	for uid := range ids.UID(20) {
		_, why = fill(6000 + uid)
	}
	if !strings.Contains(why, "kept for root") {
		t.Errorf("the last user: %s", why)
	}
	if n, why := fill(ids.Root); n < 32<<10/144 || !strings.Contains(why, "androidboot.property_area_size") {
		t.Errorf("root added %d: %s", n, why)
	}
	f.accept(request(shell, "debug.u2000.n000", "changed"))
}

func TestOnlyAFloodingUserIsSlowed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := boot(t, nil)
		took := func(uid ids.UID, sets int) time.Duration {
			began := time.Now()
			for range sets {
				f.accept(request(uid, "debug.a", "1"))
			}
			return time.Since(began)
		}
		got := [...]time.Duration{took(shell, userBurst), took(shell, 1), took(shell, 2000), took(ids.System, 1), took(ids.Root, 2*userBurst)}
		if want := [...]time.Duration{0, userInterval, time.Second, 0, 0}; got != want {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}

func TestAControlStaysQueuedUntilItIsAnswered(t *testing.T) {
	f := boot(t, nil)
	impatient, cancel := context.WithCancel(t.Context())
	cancel()
	send := func() codes.Code {
		_, refusal := f.Set(impatient, request(0, "ctl.start", "x"))
		return refusal.Status
	}
	for range history.MaxUnanswered {
		if got := send(); got != codes.Canceled {
			t.Fatal(got)
		}
	}
	for range history.Length {
		f.put("a", "1")
	}
	f.Answer(2, codes.OK, "")
	f.restart()
	if c := f.Controls(3); len(c) != 2 || c[0].Sequence != 1 || c[1].Sequence != 3 || c[1].Value != "x" {
		t.Errorf("the controls up to 3 are %v", c)
	}
	if at, above := send(), send(); at != codes.Canceled || above != codes.ResourceExhausted {
		t.Errorf("at the limit %v, and above it %v", at, above)
	}
}

func TestAWatcherCannotResumeAcrossALostHistory(t *testing.T) {
	f := boot(t, nil)
	cursor := f.put("a", "1")
	f.Write(files{statePath: "junk"})
	f.restart()
	f.restart()
	for range 3 {
		if next := f.put("a", "2"); next <= cursor {
			t.Errorf("number %d is used again", next)
		}
	}
	if _, _, refusal := f.Changes(cursor); refusal == nil || refusal.Status != codes.OutOfRange {
		t.Errorf("got %v", refusal)
	}
}

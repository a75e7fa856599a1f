package uevent

import (
	"errors"
	"maps"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

func TestParse(t *testing.T) {
	event, ok := Parse("add@/devices/a=b\x00ACTION=add\x00DEVPATH=/devices/a=b\x00SUBSYSTEM=usb\x00NAME=x=\n\xff\x00junk\x00")
	want := map[string]string{"ACTION": "add", "DEVPATH": "/devices/a=b", "SUBSYSTEM": "usb", "NAME": "x=\n\xff"}
	if diff := cmp.Diff(want, maps.Collect(event.Variables())); !ok || diff != "" {
		t.Errorf("ok is %v; %s", ok, diff)
	}
	if event.Action != Add || event.DevPath != "/devices/a=b" || event.Subsystem != "usb" || event.Get("NAM") != "" {
		t.Errorf("got %+v", event)
	}
	for _, bad := range []string{"", "libudev\x00", "add@/x\x00DEVPATH=/x\x00", "add@x\x00ACTION=add\x00DEVPATH=x\x00"} {
		if _, ok := Parse(bad); ok {
			t.Errorf("%q was accepted", bad)
		}
	}
}

// isolated runs the test again in user and network namespaces of its own, which
// no event enters or leaves. It reports whether this is that run.
func isolated(t *testing.T) bool {
	t.Helper()
	const marker = "UEVENT_TEST_ISOLATED"
	if os.Getenv(marker) != "" {
		return true
	}
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-test.timeout=2m")
	cmd.Env = append(os.Environ(), marker+"=1")
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  unix.CLONE_NEWUSER | unix.CLONE_NEWNET,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
	}
	if out, err := cmd.CombinedOutput(); cmd.Process == nil {
		t.Skipf("no user namespaces: %v", err)
	} else if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return false
}

func message(name string, variables ...string) []byte {
	return []byte("add@/" + name + "\x00" + New(Add, "/"+name, "test", variables...).message + "\x00")
}

// announce has the kernel send an event to this namespace.
func announce(t *testing.T, name string, variables ...string) {
	t.Helper()
	conn, err := netlink.Dial(unix.NETLINK_KOBJECT_UEVENT, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	header := netlink.Header{Type: unix.NLMSG_MIN_TYPE, Flags: netlink.Request | netlink.Acknowledge}
	if _, err := conn.Execute(netlink.Message{Header: header, Data: message(name, variables...)}); err != nil {
		t.Fatal(err)
	}
}

func listen(t *testing.T, size int) *Listener {
	t.Helper()
	l, err := Listen(size)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	return l
}

func TestOnlyTheKernelIsHeardAndNothingIsCut(t *testing.T) {
	if !isolated(t) {
		return
	}
	l := listen(t, 0)
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_DGRAM, unix.NETLINK_KOBJECT_UEVENT)
	if err != nil {
		t.Fatal(err)
	}
	defer unix.Close(fd)
	if err := unix.Sendto(fd, message("from-a-process"), 0, &unix.SockaddrNetlink{Groups: kernelGroup}); err != nil {
		t.Fatal(err)
	}
	long := strings.Repeat("x", 1900)
	announce(t, "from-the-kernel", "LONG="+long)
	if event, err := l.Receive(); err != nil || event.DevPath != "/from-the-kernel" || event.Get("LONG") != long {
		t.Errorf("got %.80v, %v", event, err)
	}
	if event, ok, err := l.TryReceive(); ok || err != nil {
		t.Errorf("then got %v, %v", event, err)
	}
}

func TestAnOverflowIsReportedAfterWhatWasQueued(t *testing.T) {
	if !isolated(t) {
		return
	}
	const sent = 200
	l := listen(t, 4096)
	for i := range sent {
		announce(t, strconv.Itoa(i))
	}
	received := 0
	for ; ; received++ {
		event, err := l.Receive()
		if errors.Is(err, ErrOverflow) {
			break
		}
		if err != nil || event.DevPath != "/"+strconv.Itoa(received) {
			t.Fatalf("event %d: %v, %v", received, event, err)
		}
	}
	if received == 0 || received == sent {
		t.Errorf("%d of %d events came before the overflow", received, sent)
	}
	announce(t, "later")
	if event, err := l.Receive(); err != nil || event.DevPath != "/later" {
		t.Errorf("afterwards got %v, %v", event, err)
	}
}

func TestCloseEndsAReceive(t *testing.T) {
	if !isolated(t) {
		return
	}
	l := listen(t, 0)
	go l.Close()
	if _, err := l.Receive(); err == nil || errors.Is(err, ErrOverflow) {
		t.Errorf("got %v", err)
	}
}

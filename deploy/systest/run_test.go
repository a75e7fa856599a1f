package systest

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestStockDeviceBootsSilently(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	r := device{}.expect(t, `
		getprop sys.boot_completed
		id -u
		cat /proc/1/comm
		for name in propd supervisord; do cat /proc/$(daemon $name)/comm; done
		events trigger | cut -d, -f1`, `
		1
		0
		init
		propd
		supervisord
		event early-init
		event init
		event late-init
		event early-fs
		event fs
		event post-fs
		event late-fs
		event post-fs-data
		event early-boot
		event boot
		event property:*
		event late-boot`)
	if r.stderr != "" {
		t.Errorf("the console is not silent:\n%s", r.stderr)
	}
}

func TestRunExitsWithTheCommandsStatus(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		argv   []string
		status int
		stderr string
	}{
		{[]string{"sh", "-c", "echo oops >/dev/stderr; exit 7"}, 7, "oops"},
		{[]string{"sh", "-c", "kill -9 $$"}, 137, ""},
		{[]string{"nonesuch"}, 127, "nonesuch: not found on the device"},
		{[]string{"/etc/passwd"}, 126, "cannot run /etc/passwd: permission denied"},
	} {
		r := capture(t, device{}.command(t, c.argv...))
		r.expect(t, c.status, "")
		r.logged(t, c.stderr)
	}
}

func TestRunPassesBytesThrough(t *testing.T) {
	t.Parallel()
	data := make([]byte, 3<<20)
	if _, err := rand.NewChaCha8([32]byte{1}).Read(data); err != nil {
		t.Fatal(err)
	}
	const arg = "not \xff UTF-8"
	cmd := device{}.command(t, "sh", "-c", `cat; printf %s "$0"`, arg)
	cmd.Stdin = bytes.NewReader(data)
	if r := capture(t, cmd); r.stdout != string(data)+arg {
		t.Errorf("got %d bytes back, status %d, and they differ from the %d sent", len(r.stdout), r.status, len(data))
	}
}

func TestRunEndsWhenItsReaderHasGone(t *testing.T) {
	t.Parallel()
	run := device{}.command(t, "yes")
	cmd := exec.CommandContext(t.Context(), "sh", append([]string{"-c", `{ "$@"; echo "status $?" >&2; } | head -1`, "sh"}, run.Args...)...)
	r := capture(t, cmd)
	r.expect(t, 0, "y")
	r.logged(t, "status 141")
}

func TestRunRefusesBadCalls(t *testing.T) {
	t.Parallel()
	dir := files{"file": "", "bad/proc": ""}.write(t)
	for _, c := range []struct {
		flags   []string
		status  int
		message string
	}{
		{[]string{"--overlay", dir + "/absent"}, 125, "overlay …/absent: …no such file"},
		{[]string{"--overlay", dir + "/file"}, 125, "it is not a folder"},
		{[]string{"--overlay", dir + "/bad"}, 125, "an overlay replaces the folder /proc"},
		{[]string{"--data", dir + "/file"}, 125, "--data: …not a directory"},
		{[]string{"--timeout", "0s"}, 2, "--timeout must be more than 0"},
		{[]string{"--overlays", dir}, 2, `unknown flag: --overlays`},
	} {
		r := device{flags: c.flags}.run(t, "echo ran")
		r.expect(t, c.status, "")
		r.logged(t, c.message)
	}
}

func TestBootThatHangsSaysWhere(t *testing.T) {
	t.Parallel()
	r := device{rc: "on early-init\n wait_for_prop never 1\n", flags: []string{"--timeout", "5s"}}.run(t, "echo ran")
	r.expect(t, 125, "")
	r.logged(t, "the boot did not finish within 5s…; it is at /system/etc/init/test.rc:2: wait_for_prop never 1")
}

func TestOverlaysStackAndLoseWriteBits(t *testing.T) {
	t.Parallel()
	first := files{"/a": "first\n", "/b": "first\n", "/tmp/x": "", "/sbin/mine": "#!/bin/sh\necho mine", "/usr/share/mine": "merged\n"}.write(t)
	second := files{"/a": "second\n"}.write(t)
	if err := os.Chmod(first+"/b", 0o777); err != nil {
		t.Fatal(err)
	}
	device{flags: []string{"--overlay", first, "--overlay", second}}.expect(t, `
		cat /a /b /usr/share/mine
		stat -c '%a %u:%g' /b /tmp
		/sbin/mine
		test -x /sbin/ldconfig`, `
		second
		first
		merged
		755 0:0
		1777 0:0
		mine`)
}

func TestDataOutlastsTheBoot(t *testing.T) {
	t.Parallel()
	data := filepath.Join(t.TempDir(), "new")
	device{data: data}.expect(t, `echo kept >/data/note; setprop persist.colour red; chown system:log /data/note || true`, "")
	device{data: data}.expect(t, `cat /data/note; getprop persist.colour`, "kept\nred")
	info, err := os.Stat(data + "/note")
	if err != nil {
		t.Fatal(err)
	}
	if owner, ok := info.Sys().(*syscall.Stat_t); os.Geteuid() == 0 && (!ok || owner.Uid != 1000 || owner.Gid != 1007) {
		t.Errorf("on the host the file belongs to %+v, want 1000:1007", owner)
	}
}

func TestStatus(t *testing.T) {
	t.Parallel()
	d := device{rc: `
		service web /system/bin/idle "a\tb"
		    class main extra
		service job /bin/sh -c "exit 3"
		    oneshot
		service spare /system/bin/idle
		    disabled
		service other /system/bin/idle
		    class odd`, flags: withoutLogd}
	d.expect(t, `
		await init.svc.job stopped
		initkit status | tr -s ' '
		initkit status job | tr -s ' '
		initkit status wbe 2>&1 || echo "status $?"`, `
		running, up …
		SERVICE STATE PID FOR STARTS WHY
		web running … 1 started by class_start main at /system/etc/init/hw/init.rc:…
		job stopped - … 1 exited with status 3
		spare stopped - - 0 disabled, and not asked for
		other stopped - - 0 class odd has not been started
		service: job
		state: stopped
		for: …
		why: exited with status 3
		pid: -
		starts: 1
		last exit: exited with status 3
		command: /bin/sh -c exit 3
		classes: default
		flags: disabled oneshot
		defined at: /system/etc/init/test.rc:4
		initkit: no service is named "wbe"; …
		status 1`)

	var reply struct {
		Services []struct {
			Name, State string
			PID         int
		}
	}
	r := d.run(t, "initkit status --json")
	if err := json.NewDecoder(strings.NewReader(r.stdout)).Decode(&reply); err != nil || len(reply.Services) != 4 {
		t.Fatalf("%v in %s", err, r.stdout)
	}
	if web := reply.Services[0]; web.Name != "web" || web.State != "SERVICE_STATE_RUNNING" || web.PID == 0 {
		t.Errorf("web is %+v", web)
	}
}

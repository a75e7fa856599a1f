package systest

import (
	"fmt"
	"strings"
	"testing"
)

// These are kernel command lines. A test that stops propd or supervisord for its own ends needs the first.
const (
	mayHang   = "initkit.hang_timeout=0"
	mayNotLag = "initkit.hang_timeout=1"
)

func TestAStoppedDaemonIsReplaced(t *testing.T) {
	t.Parallel()
	r := device{cmdline: mayNotLag, rc: "service web /system/bin/idle\non property:go=1\n setprop gone 1"}.expect(t, `
		settle; web=$(getprop init.svc_debug_pid.web)
		kill -STOP $(daemon propd) $(daemon supervisord)
		setprop go 1; await gone 1
		test $(getprop init.svc_debug_pid.web) = $web`, "")
	r.logged(t, "init: propd has been suspended for 1s; replacing it", "init: supervisord has been suspended for 1s; replacing it")
}

// A FIFO where a daemon is about to write a copy of its state blocks it for ever, in
// the middle of its work. All its other threads go on, and its clients are connected already.
func TestADeadlockedDaemonIsReplaced(t *testing.T) {
	t.Parallel()
	var rc strings.Builder
	rc.WriteString("service web /system/bin/idle\non property:go=1\n")
	for i := range 400 {
		fmt.Fprintf(&rc, " setprop ro.long%d %s\n", i, strings.Repeat("x", 1000))
	}
	rc.WriteString(" setprop gone 1\n")
	for _, name := range []string{"propd", "supervisord"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := device{cmdline: mayNotLag, rc: rc.String(), flags: []string{"--profile", "minimal"}}.expect(t, "name="+name+`
				settle; web=$(getprop init.svc_debug_pid.web); old=$(daemon $name)
				mkfifo /dev/.initkit/$name/state.new
				setprop go 1
				while [ -e /proc/$old ]; do sleep 0.05; done
				rm /dev/.initkit/$name/state.new
				await gone 1; settle
				test $(getprop init.svc_debug_pid.web) = $web
				getprop | grep -c '^.ro.long'
				head -1 /dev/.initkit/$name.crash`, "400\nSIGQUIT: quit")
			r.logged(t, "init: "+name+" has not answered for 1s; replacing it", "init: "+name+" hung; starting it again")
		})
	}
}

func TestWatchdogdFeedsOnOnceAHungSupervisordIsReplaced(t *testing.T) {
	t.Parallel()
	d := withWatchdogd("")
	d.cmdline = mayNotLag
	// One feeding may have been on its way already.
	d.expect(t, pipeDog+"fed; kill -STOP $(daemon supervisord); fed; fed", "00\n00\n00").logged(t, "init: supervisord hung")
}

func TestABadHangTimeoutIsReported(t *testing.T) {
	t.Parallel()
	device{cmdline: "initkit.hang_timeout=5s"}.expect(t, "true", "").logged(t, "init: initkit.hang_timeout=5s is not a whole number of seconds; using 5s")
}

func TestAStoppedOptionalDaemonIsReplaced(t *testing.T) {
	t.Parallel()
	r := device{cmdline: mayNotLag, flags: allDaemons, rc: "service paused /system/bin/idle"}.expect(t, `
		pid() { getprop init.svc_debug_pid.$1; }
		replaced() { for name; do old=$(pid $name); kill -STOP $old; changed init.svc_debug_pid.$name $old >/dev/null; done; }
		paused=$(pid paused); kill -STOP $paused
		log -t kept before; kill -STOP $(pid logd); logcat -m 1 -v raw -s kept | tail -1
		replaced healthd
		test $(pid paused) = $paused; kill -CONT $paused
		# From here on they are PID 1's children.
		kill -9 $(daemon supervisord); settle
		replaced ueventd watchdogd lmkd`, "before")
	r.logged(t, "service logd: has been suspended for 1s", "service lmkd: has been suspended for 1s")
}

func TestADeadlockedOptionalDaemonIsReplaced(t *testing.T) {
	t.Parallel()
	r := device{cmdline: mayNotLag, flags: []string{"--with", "healthd"}}.expect(t, `
		initkit battery set level 1; old=$(getprop init.svc_debug_pid.healthd)
		mkfifo /dev/.initkit/healthd/override.new
		initkit battery set level 2 & asker=$!
		while [ -e /proc/$old ]; do timeout 0.5 initkit battery >/dev/null || true; done
		kill $asker; rm -f /dev/.initkit/healthd/override.new
		initkit restart healthd >/dev/null; initkit battery set level 3; getprop sys.battery.level`, "3")
	r.logged(t, "panic: this daemon has not answered for 1s", "monitor.(*Monitor).Override")
}

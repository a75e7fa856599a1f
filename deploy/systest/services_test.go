package systest

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"
)

func TestAServiceStartsFromACleanState(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	run := device{rc: `
		service web /bin/sleep 1000
		    user system
		    group log inet net_raw
		    setenv MODE ${not.expanded}
		    socket web.ctl stream+listen 0660 radio shell
		    socket feed dgram 0600`}.command(t, "sh", "-ec", `
		cd /proc/$(getprop init.svc_debug_pid.web)
		grep -E '^(Umask|Uid|Gid|Groups|SigBlk|SigIgn|CapEff)' status | tr '\t' ' '
		tr '\0' '\n' <environ
		ls fd | xargs; readlink fd/0 cwd
		grep 'open files' limits | tr -s ' '
		test "$(cut -d' ' -f5 stat)" = "$(cut -d' ' -f1 stat)"
		stat -c '%n %F %a %u:%g' /dev/socket/web.ctl /dev/socket/feed
		awk '/socket\/(web|feed)/ { print $8, $4, $5 }' /proc/net/unix | sort
		stop web; ls /dev/socket | grep -c -e web -e feed || true`)
	// Whatever initkit inherits must not reach the service.
	cmd := exec.CommandContext(t.Context(), "sh", append([]string{"-c", `trap '' HUP INT USR1; umask 0; exec "$@" 9</`, "sh"}, run.Args...)...)
	capture(t, cmd).expect(t, 0, `
		Umask: 0077
		Uid: 1000 1000 1000 1000
		Gid: 1007 1007 1007 1007
		Groups: 3003 3004
		SigBlk: 0000000000000000
		SigIgn: 0000000000000000
		CapEff: 0000000000000000
		PATH=/system/bin:…
		MODE=${not.expanded}
		ANDROID_SOCKET_web_ctl=3
		ANDROID_SOCKET_feed=4
		0 1 2 3 4
		/dev/null
		/
		Max open files 1024 …
		/dev/socket/web.ctl socket 660 1001:2000
		/dev/socket/feed socket 600 0:0
		/dev/socket/feed 00000000 0002
		/dev/socket/web.ctl 00010000 0001
		0`)
}

func TestStartStopAndRestart(t *testing.T) {
	t.Parallel()
	r := device{rc: `
		service web /system/bin/idle
		    onrestart setprop web.restarted 1
		service spare /system/bin/idle
		    disabled
		service say /system/bin/setprop said
		    disabled
		    oneshot`}.expect(t, `
		getprop init.svc.spare unset
		start spare; getprop init.svc.spare
		stop spare; getprop init.svc.spare
		setprop ctl.start say:hello; await said hello
		stop nonesuch web 2>&1 || getprop init.svc.web
		old=$(getprop init.svc_debug_pid.web)
		kill -9 $old
		test "$(changed init.svc_debug_pid.web $old)" -gt 0
		getprop web.restarted`, `
		unset
		running
		stopped
		Unable to stop service 'nonesuch'
		no service is named "nonesuch"…
		running
		1`)
	r.logged(t, "test.rc:2: service web: was killed by SIGKILL; retrying in")
}

func TestAServicesGroupEndsWithIt(t *testing.T) {
	t.Parallel()
	// cat returns once the last process that holds the FIFO has gone.
	device{files: files{"/parent": "#!/bin/sh\nexec >/tmp/fifo\nsleep 1000 &\nsetprop forked $1\nsleep 1000"}, rc: `
		service stopped /parent 1
		    disabled
		service killed /parent 2
		    disabled
		    oneshot`}.expect(t, `
		mkfifo /tmp/fifo
		start stopped; exec 3</tmp/fifo; await forked 1
		stop stopped; cat <&3
		start killed; await forked 2
		kill $(getprop init.svc_debug_pid.killed); cat <&3
		echo all gone`, "all gone")
}

func TestManyInstantExitsEachArriveOnce(t *testing.T) {
	t.Parallel()
	var rc, want strings.Builder
	for n := range 300 {
		fmt.Fprintf(&rc, "service s%d /bin/sh -c \"exit %d\"\n oneshot\n", n, n%200)
		fmt.Fprintf(&want, "s%d stopped - … 1 exited with status %d\n", n, n%200)
	}
	device{rc: rc.String()}.expect(t, `
		for n in $(seq 0 299); do test $(getprop init.svc.s$n) = stopped || await init.svc.s$n stopped; done
		initkit status | grep -v ^logd | tail -n +3 | tr -s ' '`, want.String())
}

func TestACriticalServiceThatKeepsCrashingReboots(t *testing.T) {
	t.Parallel()
	// Each start skips the five seconds that the restart would wait.
	r := device{rc: `
		service vital /bin/false
		    disabled
		    critical
		on property:init.svc.vital=restarting
		    start vital`}.run(t, "trap '' TERM; start vital; sleep 1000")
	r.expect(t, 129, "")
	r.logged(t, "shutting down: reboot,recovery, because of the critical service vital, which crashed 5 times")
}

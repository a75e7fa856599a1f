package systest

import (
	"strings"
	"testing"
	"time"
)

// announcer is ready once the property go.NAME is 1, and notes when it is told to stop.
const announcer = `#!/bin/sh
	trap 'setprop stopped "$(getprop stopped)$1 "; exit 0' TERM
	await go.$1 1; echo >&3
	while :; do sleep 1000 & wait; done`

var announcing = files{"/system/bin/announce": announcer}

// trapper notes each signal that it survives.
const trapper = `#!/bin/sh
	trap 'echo TERM >>/tmp/signals' TERM; trap 'echo INT >>/tmp/signals; exit 0' INT
	echo >&3; while :; do sleep 1000 & wait; done`

var supervisionOptions = optionTests{
	"class":    {rc: sleeper("a", "class other main") + sleeper("b", "class other"), script: "states a b", want: "a running\nb never"},
	"disabled": {rc: sleeper("s", "disabled"), script: "states s; start s; states s", want: "s never\ns running"},
	"oneshot":  {rc: sleeper("s", "oneshot"), script: "kill $(pid s); changed init.svc.s running", want: "stopped"},
	"override": {rc: sleeper("s", "setenv WHO first") + sleeper("s", "override", "setenv WHO second"), script: "variable s WHO", want: "WHO=second"},
	"onrestart": {
		rc: sleeper("s", "onrestart setprop saw it"), script: "getprop saw nothing; kill $(pid s); changed saw ''", want: "nothing\nit",
	},
	"interface": {
		rc: sleeper("s", "disabled", "interface a.b@1.0::I default"), script: "setprop ctl.interface_start a.b@1.0::I/default; states s", want: "s running",
	},
	"restart_period": {
		rc: "service s /bin/sh -c \"cat /tmp/fifo\"\n disabled\n restart_period 3600", script: "mkfifo /tmp/fifo; start s; : >/tmp/fifo; await init.svc.s restarting; why s",
		want: "exited with status 0; retrying in …m…s",
	},
	"replace_if_hung": {
		cmdline: mayNotLag,
		rc:      sleeper("s", "replace_if_hung", "stop_signal TERM 1000"),
		script:  "old=$(pid s); kill -STOP $old; changed init.svc_debug_pid.s $old >/dev/null; history s | grep -o 'has been.*stopped'",
		want:    "has been suspended for 1s, and was stopped",
	},
	"restart_backoff": {
		rc:     "service s /bin/false\n restart_backoff 0.01 0.05\n critical target=none\non early-init\n setprop init.svc_debug.no_fatal.s 1",
		script: "until test $(history s | grep -c retrying) -ge 5; do :; done; history s | grep -o 'retrying in .*' | head -5",
		want:   "retrying in 10ms\nretrying in 20ms\nretrying in 40ms\nretrying in 50ms\nretrying in 50ms",
	},
	"timeout_period": {rc: sleeper("s", "oneshot", "timeout_period 1"), script: "await init.svc.s stopped; why s", want: "ran for its timeout of 1s, and was stopped"},
	"reboot_on_failure": {
		rc:     "service fine /bin/true\n oneshot\n reboot_on_failure reboot,wrong\n" + sleeper("s", "reboot_on_failure reboot,broken"),
		script: "await init.svc.fine stopped; echo up; trap '' TERM; kill $(pid s); sleep 1000", want: "up", status: 129,
		console: "shutting down: reboot,broken, because of reboot_on_failure of service s, which was killed by SIGTERM",
	},
	"shutdown": {
		rc: "service last /bin/sh -c \"echo started for the shutdown; exec sleep 1000\"\n disabled\n shutdown critical\n" +
			"service slow /bin/sh -c \"trap 'await init.svc.last running; exit' TERM; echo >&3; sleep 1000 & wait\"\n ready fd=3",
		script: "await init.svc_ready.slow 1; states last", want: "last never", console: "started for the shutdown",
	},
	"gentle_kill": {
		rc: "service s /system/bin/trap\n ready fd=3\n gentle_kill", files: files{"/system/bin/trap": trapper},
		script: "await init.svc_ready.s 1; kill -STOP $(pid s); stop s & await init.svc.s stopped; events notice | grep -o 'did not stop.*'; initkit status s | grep -o 'killed by.*'",
		want:   "did not stop in time, and is killed\nkilled by SIGKILL",
	},
	"stop_signal": {
		rc: "service s /system/bin/trap\n ready fd=3\n stop_signal INT 100\nservice deaf /system/bin/trap\n ready fd=3\n stop_signal SIGTERM 0.1", files: files{"/system/bin/trap": trapper},
		script: "await init.svc_ready.s 1; await init.svc_ready.deaf 1; stop s; cat /tmp/signals; stop deaf; for s in s deaf; do initkit status $s | grep 'last exit'; done",
		want:   "INT\nlast exit: …exited with status 0\nlast exit: …was killed by SIGKILL",
	},
	"ready": {
		rc: sleeper("s", "user system", "ready notify") + sleeper("late", "oneshot", "ready notify timeout=0.05") + `
			service fd /bin/sh -c "await go 1; printf 'not yet' >&7; await go 2; echo >&7; exec sleep 1000"
			    ready fd=7
			on property:init.svc_ready.s=1
			    setprop fired 1`,
		script: `socket=$(variable s NOTIFY_SOCKET | cut -d= -f2); setprop go 1
			setpriv --reuid=2000 ask unixgram $socket READY=1; ask unixgram $socket STATUS=warming
			until initkit status s | grep 'it says'; do :; done; getprop init.svc_ready.s; why s | cut -d';' -f1
			kill -STOP $(daemon supervisord); setpriv --reuid=1000 ask unixgram $socket X=1 READY=1; kill -9 $(daemon supervisord); await fired 1
			getprop init.svc_ready.fd; setprop go 2; await init.svc_ready.fd 1
			stop s; getprop init.svc_ready.s; await init.svc.late stopped; why late`,
		want: "it says: …warming\n0\nnot ready yet\n0\n0\nwas not ready in time, and was stopped",
	},
	"watchdog": {
		rc: sleeper("s", "watchdog 1000") + sleeper("starved", "oneshot", "watchdog 0.05"),
		script: `variable s WATCHDOG_USEC; await init.svc.starved stopped; why starved
			ask unixgram /dev/notify/s WATCHDOG=1 WATCHDOG=trigger; until history s | grep -m1 -o 'triggered.*stopped'; do :; done`,
		want: "WATCHDOG_USEC=1000000000\ndid not feed its watchdog for 50ms, and was stopped\ntriggered its watchdog, and was stopped",
	},
	"health_check": {
		rc:     sleeper("s", "user system", "oneshot", "health_check interval=0.02 timeout=100 failures=2 /system/bin/check"),
		files:  files{"/system/bin/check": "#!/bin/sh\ntest ! -e /tmp/ill && setprop debug.check \"$(id -u) $MAINPID\""},
		script: `await debug.check "1000 $(pid s)"; states s; touch /tmp/ill; await init.svc.s stopped; why s; events notice | grep -o 'its health.*'`,
		want:   "s running\nfailed its health check, and was stopped\nits health check exited with status 1 (1 of 2)\nits health check exited with status 1 (2 of 2)",
	},
	"after": {
		rc: `service web /system/bin/announce web
			    after db absent idle
			    ready fd=3
			service db /system/bin/announce db
			    ready fd=3
			service other /system/bin/announce other
			    ready fd=3
			service idle /bin/true
			    disabled`,
		files: announcing, script: "states web db other; why web; setprop go.db 1; await init.svc.web running; states idle",
		want: "web waiting\ndb running\nother running\nwaiting for db to be ready\nidle never",
	},
	"requires": {
		rc: sleeper("web", "requires db prepare") + sleeper("a", "requires b") + sleeper("b", "after a") + sleeper("lost", "requires absent") + `
			service db /system/bin/announce db
			    disabled
			    ready fd=3
			service prepare /system/bin/await prepared 1
			    disabled
			    oneshot`,
		files: announcing,
		script: `setprop go.db 1; await init.svc_ready.db 1; settle; states web; setprop prepared 1; await init.svc.web running
			stop db; await init.svc.web stopped; start web; await init.svc.web running; initkit status prepare | grep starts; why lost`,
		want:    "web waiting\nstarts: …1\ncannot start: it requires absent, which no file defines",
		console: "service a will not start: it waits for itself, in the cycle a -> b -> a",
	},
	"on_demand": {
		rc: "service s /system/bin/serve 1\n listen stream lazy\n on_demand",
		script: `states s; pgrep -xc serve || true; first=$(ask unix /dev/socket/lazy); await init.svc.s listening
			kill -9 $(daemon supervisord); test $(ask unix /dev/socket/lazy) != $first; stop s; settle; test ! -e /dev/socket/lazy`,
		want: "s listening\n0",
	},
}

func TestShutdownGoesInReverse(t *testing.T) {
	t.Parallel()
	// The file's order and the order of the starts would both give the opposite.
	device{files: files{"/system/bin/announce": `#!/bin/sh
		echo $$ >/tmp/$1; trap 'echo $1 stops while $2 is $(test -d /proc/$(cat /tmp/$2) && echo running || echo stopped); exit 0' TERM; echo >&3; sleep 1000 & wait`}, rc: `
		service web /system/bin/announce web db
		    after db
		    ready fd=3
		service db /system/bin/announce db web
		    ready fd=3`}.expect(t, `
		await init.svc_ready.web 1; stop db; start db; await init.svc_ready.db 1`, "").
		logged(t, "web stops while db is running", "db stops while web is stopped")
}

func TestUnmodifiedDebianDaemons(t *testing.T) {
	t.Parallel()
	needTools(t, "dbus-daemon", "dbus-send", "/usr/sbin/uuidd")
	device{rc: `
		service bus /usr/bin/dbus-daemon --config-file=/etc/bus.conf --nofork
		    ready notify
		service uuidd /usr/sbin/uuidd --socket-activation
		    listen stream /run/uuidd/request
		    on_demand`,
		files: files{"/etc/bus.conf": `<busconfig><listen>unix:path=/run/bus</listen>
			<policy context="default"><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>`},
	}.expect(t, `
		await init.svc_ready.bus 1
		dbus-send --bus=unix:path=/run/bus --print-reply=literal --dest=org.freedesktop.DBus / org.freedesktop.DBus.GetNameOwner string:org.freedesktop.DBus; echo
		getprop init.svc.uuidd; uuidd --random | grep -c '^[0-9a-f-]\{36\}$'; await init.svc.uuidd running`, `
		org.freedesktop.DBus
		listening
		1`)
}

func TestAProtectionThatCannotHoldStopsTheLaunch(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	// A supervisord with few rights, as in a strict container.
	r := device{
		files: files{"/system/bin/supervisord": "#!/bin/bash\nexec setpriv --bounding-set=-net_admin,-sys_admin,-setuid bash -c 'exec -a supervisord /system/bin/initkit'"},
		rc:    sleeper("a", "capabilities NET_ADMIN") + sleeper("b", "namespace pid") + sleeper("c", "user system") + sleeper("d", "memcg.limit_in_bytes 1"),
	}.expect(t, commandShell+"states a b c d", "a restarting\nb restarting\nc restarting\nd running")
	r.logged(t, "service a: cannot start: set capabilities: operation not permitted", "service b: cannot start: fork into new namespaces: operation not permitted",
		"service c: cannot start: set user: operation not permitted", "service d: cannot set memory.max: there is no writable cgroup v2")
}

func TestTenThousandExitsAmongOrphansEachArriveOnce(t *testing.T) {
	t.Parallel()
	const services, rounds = "100", "100"
	device{
		flags: []string{"--profile", "minimal"}, files: files{"/system/bin/counted": "#!/bin/sh\necho >>/tmp/runs.$1; : &"},
		limit: 12 * time.Minute,
	}.expect(t, `
		for n in $(seq `+services+`); do printf 'service s%s /system/bin/counted %s\n class many\n disabled\n oneshot\n' $n $n; done >/system/etc/init/many.rc
		{ echo on property:go=1; for r in $(seq `+rounds+`); do for n in $(seq `+services+`); do echo exec_start s$n; done; done; echo setprop go 2; } >>/system/etc/init/many.rc
		initkit reload >/dev/null; setprop go 1
		until await go 2; do runs=$(cat /tmp/runs.* | wc -l); test $runs != "$before"; before=$runs; done # Only a standstill fails.
		initkit status | awk '/^s[0-9]/ { print $2, $5, $6, $7, $8, $9 }' | uniq -c | xargs; cat /tmp/runs.* | wc -l
		until test $(cat /proc/[0-9]*/status 2>/dev/null | grep -c '^State:.Z') = 0; do :; done`,
		services+" stopped "+rounds+" exited with status 0\n10000")
}

func TestACrashLoopKeepsItsScheduleAndTheAPIAnswers(t *testing.T) {
	t.Parallel()
	device{rc: "service once /bin/false\n oneshot\nservice loop /bin/false\n restart_period 0"}.expect(t, optionShell+`
		await init.svc.once stopped; await init.svc.loop restarting; initkit status once | grep starts; history loop | grep -m1 -o 'retrying in [0-9]'`,
		"starts: …1\nretrying in …")
}

func TestStatusShowsUsage(t *testing.T) {
	t.Parallel()
	device{flags: withoutLogd, rc: "service s /bin/sh -c \"sleep 1000 & sleep 1000 & echo >&3; wait\"\n ready fd=3"}.expect(t, `
		await init.svc_ready.s 1; initkit status --usage | tail -n +2 | tr -s ' '
		initkit status s --json | grep -c '"memoryBytes": *"[1-9]'`, `
		SERVICE STATE PID FOR STARTS MEMORY CPU TASKS WHY
		s running … 1 …M …s 3 started by …
		1`)
}

func TestAnAddressIsFreeAtOnce(t *testing.T) {
	t.Parallel()
	const sockets = "\n listen tcp :80\n listen udp :80\n listen stream /run/a\n socket b stream+listen 0666\n"
	device{flags: withoutLogd, files: files{"/system/etc/init/s.rc": "service old /system/bin/serve" + sockets},
		rc: "on again\n" + strings.Repeat(" stop old\n start old\n", 30)}.expect(t, optionShell+`
		fire again; history old | grep -c 'cannot start' || true
		sed -i s/old/new/ /system/etc/init/s.rc; initkit reload >/dev/null; await init.svc.old stopped; settle
		states new; test $(ask tcp 127.0.0.1:80) = $(pid new); ls /run/a /dev/socket/b`, "0\nnew running\n/dev/socket/b\n/run/a")
}

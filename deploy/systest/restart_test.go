package systest

import "testing"

func TestRestartOnAReplacedProgramIsAnUpgrade(t *testing.T) {
	t.Parallel()
	device{flags: []string{"--profile", "device"}, rc: "service web /system/bin/idle\non property:go=1\n setprop gone 1"}.expect(t, `
		all="propd supervisord ueventd watchdogd healthd lmkd logd"
		settle; web=$(getprop init.svc_debug_pid.web); setprop kept 1; log -t old from before
		cd /system/bin; cp initkit new; echo newer >>new; mv new initkit
		initkit restart $all
		for name in $all; do tail -c 6 /proc/$(daemon $name)/exe; done | uniq -c
		test $(getprop init.svc_debug_pid.web) = $web
		getprop kept; setprop go 1; await gone 1; logcat -m 1 -v raw -s old | tail -1`, `
		propd was restarted, and has pid …
		supervisord was restarted, and has pid …
		ueventd was restarted, and has pid …
		watchdogd was restarted, and has pid …
		healthd was restarted, and has pid …
		lmkd was restarted, and has pid …
		logd was restarted, and has pid …
		7 newer
		1
		from before`)
}

// The propd of a device within this one would have the same name and variable.
func TestRestartLeavesANamesakeAlone(t *testing.T) {
	t.Parallel()
	device{}.expect(t, `
		ln -s $(command -v sleep) /tmp/propd; variable=$(tr '\0' '\n' </proc/$(daemon propd)/environ | grep grpc=)
		env $variable /tmp/propd 1000 & namesake=$!
		until [ $(cat /proc/$namesake/comm) = propd ]; do :; done
		initkit restart propd propd | grep -vc "pid $namesake$"; kill $namesake`, "2")
}

func TestRestartRefusesAProgramThatCannotRun(t *testing.T) {
	t.Parallel()
	device{}.expect(t, `
		pids() { daemon propd; daemon supervisord; daemon logd; }
		await init.svc.logd running; before=$(pids); cd /system/bin
		try() { initkit restart propd $1 2>&1 || ln -sf initkit $1; }
		rm supervisord; try supervisord
		rm supervisord; head -c 100 initkit >supervisord; chmod +x supervisord; try supervisord
		ln -sf /bin/true logd; try logd
		initkit restart propd lgod 2>&1 || test "$(pids)" = "$before"`, `
		initkit: nothing was restarted: /system/bin/supervisord cannot be run: no such file or directory
		initkit: nothing was restarted: /system/bin/supervisord cannot be run: …
		initkit: nothing was restarted: /system/bin/logd cannot take over: …
		initkit: nothing was restarted: no service is named "lgod"; did you mean "logd"?`)
}

func TestAReplacementThatCannotStayUpIsSurvived(t *testing.T) {
	t.Parallel()
	r := device{files: files{"/broken": "#!/bin/sh\necho usage: propd"}, rc: "service web /system/bin/idle"}.expect(t, `
		settle; web=$(getprop init.svc_debug_pid.web); cd /system/bin
		cp initkit new; mv new initkit; ln -sf /broken propd; rm supervisord
		kill -9 $(daemon supervisord)
		initkit restart propd 2>&1 || settle
		test $(getprop init.svc_debug_pid.web) = $web; stop web
		ln -sf initkit propd; ln -s initkit supervisord
		initkit restart propd supervisord >/dev/null
		for name in propd supervisord; do readlink /proc/$(daemon $name)/exe; done`, `
		initkit: /system/bin/propd cannot stay up, so the program that it replaced runs again; the console says why
		/system/bin/initkit
		/system/bin/initkit`)
	r.logged(t, "init: supervisord cannot start: …; it cannot stay up, so the program that it replaced runs again")
}

func TestRestartWaitsForAService(t *testing.T) {
	t.Parallel()
	device{files: files{"/slow": "#!/bin/sh\nsleep 0.1; echo $$ >/tmp/ready; ask unixgram $NOTIFY_SOCKET READY=1; exec sleep 1000"}, rc: `
		service web /slow
		    ready notify
		service never /system/bin/idle
		    ready notify
		service failing /bin/false
		    ready notify
		    disabled
		service job /bin/true
		    ready notify
		    oneshot`}.expect(t, `
		await init.svc_ready.web 1; old=$(cat /tmp/ready)
		initkit restart --json web | sed "s/:$old,/:OLD,/" >/tmp/said; sed "s/:$(cat /tmp/ready)}/:NEW}/" /tmp/said
		initkit restart job
		initkit restart failing 2>&1 || initkit restart --timeout 1s never 2>&1 || echo failed`, `
		{"name":"web","oldPid":OLD,"pid":NEW}
		job was restarted, and is stopped
		initkit: service failing did not stay up: exited with status 1; retrying in …
		initkit: never is not back yet (see --timeout): it has not said that it is ready
		failed`)
}

package systest

import (
	"strings"
	"testing"
)

// These failures must not look like success.

func TestARestartFailsIfTheServiceDiesAtOnce(t *testing.T) {
	t.Parallel()
	r := device{rc: `
		service slow /app
		service eager /app
		    restart_backoff 0.01 0.01`, files: files{
		"/app": "#!/bin/sh\ntest -e /tmp/broken || { echo all is well; exec sleep 1000; }\nprintf 'bad port caf\\351\\n'; exit 3",
	}}.expect(t, `
		initkit restart slow; touch /tmp/broken
		initkit restart --settle 1m slow 2>&1 || echo status $?
		initkit restart --settle 1m eager || echo status $?`, `
		slow was restarted, and has pid …
		initkit: service slow did not stay up: exited with status 3; retrying in …
		bad port caf\xe9
		status 1
		status 1`)
	r.logged(t, "service eager did not stay up")
}

func TestARestartWaitsForAOneshotToExit(t *testing.T) {
	t.Parallel()
	device{rc: `
		service migrate /bin/sh -c "await outcome.known 1; exit 7"
		    oneshot
		    disabled
		service endless /system/bin/idle
		    oneshot
		service announcer /bin/sh -c "echo >&3; exec sleep 1000"
		    oneshot
		    ready fd=3`}.expect(t, `
		initkit restart --settle 0 migrate 2>&1 & restart=$!
		await init.svc.migrate running; initkit restart --settle 0 --timeout 1s endless 2>&1 || setprop outcome.known 1
		wait $restart || initkit restart --settle 0 announcer`, `
		initkit: endless is not back yet (see --timeout): it is oneshot, and has not exited
		initkit: service migrate did not stay up: exited with status 7
		announcer was restarted, and has pid …`)
}

func TestAnFstabEntryThatIsNotMountedIsUnhealthy(t *testing.T) {
	t.Parallel()
	device{rc: "on again\n mount_all --early", files: files{
		"/vendor/etc/fstab.default": "/disk /mnt/data none bind\n/nonesuch /mnt/spare none bind,nofail",
	}}.expect(t, `
		initkit health || mkdir /disk
		fire again >/dev/null; initkit health`, `
		not healthy
		mount_all: /vendor/etc/fstab.default:1: /mnt/data: the source /disk: …
		healthy`)
}

func TestHealthSaysWhatIsWrong(t *testing.T) {
	t.Parallel()
	device{rc: `
		service web /system/bin/idle
		service job /bin/true
		    oneshot
		service db /system/bin/idle
		    disabled
		    ready notify
		service app /system/bin/idle
		    disabled
		    requires db
		service broken /bin/false
		    disabled
		    oneshot
		service absent /nonesuch
		    disabled`}.expect(t, `
		initkit health --wait 1m
		start app; start broken; start absent 2>/dev/null || await init.svc.broken stopped
		initkit health || echo status $?
		stop app db broken absent; initkit health --json | tr -d ' \n'; echo
		old=$(getprop init.svc_debug_pid.web); kill $old; await init.svc.web restarting
		initkit health | grep web
		stop web; initkit health`, `
		healthy
		not healthy
		db: it has not said that it is ready
		app: waiting for db to be ready
		broken: exited with status 1
		absent: cannot start: there is no program /nonesuch; disabled
		status 1
		{"healthy":true,"problems":[]}
		web: was killed by SIGTERM…
		healthy`)
}

func TestTheTimelineNamesWhatNeverBecameReadyAndThenStaysPut(t *testing.T) {
	t.Parallel()
	device{rc: `
		service db /bin/false
		    ready notify
		service slow /bin/sh -c "await go 1; echo >&3; exec sleep 1000"
		    ready fd=3
		service later /system/bin/idle
		    disabled
		on property:more=1
		    start later`}.expect(t, `
		await init.svc.db restarting; initkit timeline | grep -e ^The.boot -e '%.*slow gets'
		setprop go 1; await init.svc_ready.slow 1; settle
		initkit timeline >/tmp/first; head -4 /tmp/first
		setprop more 1; await init.svc.later running; start db
		initkit timeline | cmp - /tmp/first`, `
		The boot is not over after …, and waits for slow: …
		… slow gets ready
		The boot ended after …, but db never became ready: …
		Not ready:
		db: exited with status 1`)
}

func TestEachMessageHasItsPriority(t *testing.T) {
	t.Parallel()
	r := device{flags: []string{"--with", "lmkd"}, files: files{"/system/build.prop": "ro.lmk.dry_run=maybe"}, rc: `
		service crash /system/bin/idle
		service hushed /system/bin/idle
		on wrong
		    start nonesuch
		on quiet
		    loglevel 3`}.expect(t, logHelpers+`
		kill -SEGV $(getprop init.svc_debug_pid.crash); await init.svc.crash restarting
		fire wrong >/dev/null
		kill -9 $(daemon supervisord); settle; fire quiet
		kill $(getprop init.svc_debug_pid.hushed); await init.svc.hushed restarting
		logwrapper false || initkit lmk >/dev/null
		show -v tag -s supervisord init false; show -v tag -s lmkd`, `
		W/supervisord: …service crash: was killed by SIGSEGV…
		E/supervisord: …start nonesuch: no service is named…
		W/init    : supervisord was killed by SIGKILL; starting it again
		I/supervisord: resumed after a restart…
		W/supervisord: …service hushed: was killed by SIGTERM…
		W/false   : false terminated by exit(1)
		W/lmkd    : …dry_run…`)
	r.logged(t, "lmkd: …dry_run")
	if matches("", "hushed", "", r.stderr) || strings.Contains(r.stderr, "<4>") {
		t.Errorf("the console shows a warning under loglevel 3, or the mark of a level:\n%s", r.stderr)
	}
}

func TestCheckNamesTheLoaderAndTheLibrariesThatAreMissing(t *testing.T) {
	t.Parallel()
	needTools(t, "cc")
	onHost(t, publicDir(t), `
		mkdir -p root/opt/bin root/opt/lib; echo 'service app /opt/bin/app' >root/init.rc; printf 'on init\n start app\n' >>root/init.rc
		echo 'int deep;' >deep.c; cc -shared -fPIC -o libdeep.so deep.c
		echo 'extern int deep; int own(void) { return deep; }' >own.c; cc -shared -fPIC -o root/opt/lib/libown.so own.c -L. -ldeep
		echo 'int own(void); int main(void) { return own(); }' >app.c
		cc -o root/opt/bin/app app.c -Lroot/opt/lib -lown -Wl,-rpath-link,.,-rpath,'$ORIGIN/../lib'
		check() { initkit check --root root | grep -o 'app needs.*' || echo nothing is missing; }
		check
		cp --parents $(ldd /bin/true | grep -o '/[^ ]*') root; check
		initkit image --overlay root --format tar -o image.tar 2>/dev/null || echo no image
		cp libdeep.so root/opt/lib; check`).expect(t, 0, `
		app needs what is not in the device: /lib…/ld-…, libc.so.6, libdeep.so [missing-program]
		app needs what is not in the device: libdeep.so [missing-program]
		no image
		nothing is missing`)
}

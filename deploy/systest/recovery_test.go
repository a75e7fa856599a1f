package systest

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
)

func TestServicesOutliveSupervisord(t *testing.T) {
	t.Parallel()
	device{cmdline: mayHang, files: files{"/quit": "#!/bin/sh\nread code </tmp/fifo; exit $code"}, rc: `
		service web /system/bin/idle
		service quitter /quit
		    oneshot
		service spare /bin/sh -c "env >/tmp/env; setprop spare.ran 1"
		    disabled
		    oneshot
		on init
		    export KEPT yes
		    exec -- /bin/mkfifo /tmp/fifo
		    setprop trail x
		on property:hold=1
		    setprop trail ${trail}-before
		    wait_for_prop release 1
		    setprop trail ${trail}-after
		on property:missed=1
		    setprop trail ${trail}-missed`}.expect(t, `
		web=$(getprop init.svc_debug_pid.web)
		setprop hold 1; await trail x-before
		rm /system/etc/init/test.rc

		# It is frozen first, so that it cannot learn of what happens next.
		kill -STOP $(daemon supervisord)
		echo 42 >/tmp/fifo; setprop missed 1
		kill -9 $(daemon supervisord)

		await init.svc.quitter stopped
		setprop release 1; settle; getprop trail
		test $(getprop init.svc_debug_pid.web) = $web
		start spare; await spare.ran 1; grep KEPT /tmp/env
		stop web; test ! -e /proc/$web
		initkit status | grep -v ^logd | tr -s ' ' | sed -n 3,4p`, `
		x-before-after-missed
		KEPT=yes
		web stopped - … 1 stopped by ctl.stop …
		quitter stopped - … 1 exited with status 42`)
}

func TestTriggersOutlivePropd(t *testing.T) {
	t.Parallel()
	device{rc: `
		on property:go=*
		    setprop trail ${trail:-x}-${go}`}.expect(t, `
		setprop go 1; settle
		kill -9 $(daemon propd)
		getprop go
		setprop go 2; settle; getprop trail`, "1\nx-1-2")
}

func TestUnreadableStateStartsNothingTwice(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ name, damage, message string }{
		{"junk", "echo junk >state", "saved state cannot be read: it is not a state file"},
		{"newer", "printf '\\377' | dd of=state bs=1 seek=8 conv=notrunc status=none", "saved state cannot be read: it has version 255"},
		{"no rc files", "rm config", "saved state cannot be read: open …/config: no such file"},
		{"removed", "rm -r $PWD", "saved state cannot be read: it has been removed"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			r := device{rc: `service web /bin/sh -c "echo web started; setprop ready 1; exec sleep 1000"`}.run(t, `
				await ready 1; settle
				(cd /dev/.initkit/supervisord; `+c.damage+`)
				old=$(daemon supervisord)
				initkit restart supervisord 2>&1 | grep -o 'nothing was restarted: .* cannot take over'
				test $(daemon supervisord) = $old; kill -9 $old; sleep 1000`)
			r.expect(t, r.status, "nothing was restarted: /system/bin/supervisord cannot take over") // Either of two signals ends the script.
			r.logged(t, c.message, "it cannot stay up")
			if n := strings.Count(r.stderr, "web started"); n != 1 {
				t.Errorf("web was started %d times:\n%s", n, r.stderr)
			}
		})
	}
}

func TestSupervisordStartedByHand(t *testing.T) {
	t.Parallel()
	// It gets a /dev/socket and a state of its own, in which only propd's socket is the device's.
	r := device{files: files{"/hand": `#!/bin/sh -e
		mkdir /tmp/s; mount --bind /dev/socket /tmp/s
		mount -t tmpfs none /dev/socket; mount -t tmpfs none /dev/.initkit
		ln -s /tmp/s/propd.grpc /dev/socket/
		printf 'service own /system/bin/idle\n oneshot\non boot\n start own\n' >/init.rc
		supervisord & await init.svc.own running
		settle; kill -9 $!; wait $! || true
		supervisord & settle
		kill $(getprop init.svc_debug_pid.own); await init.svc.own stopped
		initkit status own | grep 'last exit'
		supervisord 2>&1 || true
		kill $!; wait $!`}}.expect(t, "unshare --mount /hand", `
		last exit:…ended with an unknown status
		supervisord: /dev/socket/supervisord.grpc is in use; is the daemon already running?`)
	r.logged(t, "shutting down: shutdown,signal")
}

// storm boots many one-shot services and a chain of triggers, while both daemons are killed over and over.
func storm(t *testing.T, d device) result {
	t.Helper()
	const n = 150
	var rc, want strings.Builder
	rc.WriteString("on property:storm=1\n loglevel 3\n class_start storm\n setprop link 0\n")
	for i := range n {
		fmt.Fprintf(&rc, "service s%d /bin/sh -c \"echo ran %d >>/tmp/log; exit %d\"\n oneshot\n class storm\n", i, i, i)
		fmt.Fprintf(&rc, "on property:link=%d\n exec -- /bin/sh -c \"echo link %d >>/tmp/log\"\n setprop link %d\n", i, i, i+1)
		fmt.Fprintf(&want, "s%d stopped - … 1 exited with status %d\n", i, i)
	}
	d.rc = rc.String()
	return d.expect(t, fmt.Sprintf(`
		setprop storm 1
		kills=0
		while [ "$(getprop link)" != %[1]d ]; do
			kills=$((kills + 1))
			case $((kills %% 4)) in 0) victims=propd;; 1) victims="propd supervisord";; *) victims=supervisord;; esac
			kill -9 $(for name in $victims; do daemon $name; done) 2>/dev/null || true
			initkit status s0 >/dev/null
			sleep 0.0$((kills %% 5))
		done
		for i in $(seq 0 $((%[1]d - 1))); do test $(getprop init.svc.s$i) = stopped || await init.svc.s$i stopped; done
		echo "kills: $kills" >&2
		echo "$(wc -l </tmp/log) runs, $(sort -u /tmp/log | wc -l) different"
		initkit status | grep -v ^logd | tail -n +3 | tr -s ' '`, n), fmt.Sprintf("%[1]d runs, %[1]d different\n%s", 2*n, want.String()))
}

func TestKillsDuringABootLoseAndRepeatNothing(t *testing.T) {
	t.Parallel()
	r := storm(t, device{})
	r.logged(t, "init: supervisord was killed", "init: propd was killed")
	t.Logf("%d kills of supervisord", strings.Count(r.stderr, "init: supervisord was killed"))
}

// TestDaemonsUnderTheRaceDetector covers what only the whole system runs.
func TestDaemonsUnderTheRaceDetector(t *testing.T) {
	t.Parallel()
	if cgo, err := exec.Command("go", "env", "CGO_ENABLED").Output(); err != nil || strings.TrimSpace(string(cgo)) != "1" {
		t.Skip("the race detector needs a C compiler")
	}
	overlay := publicDir(t)
	bin := overlay + "/system/bin/"
	if err := tool(".", nil, "go", "build", "-race", "-ldflags=-w", "-o", bin+"raced", "../cmd/multicall"); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"propd", "supervisord", "logd"} {
		if err := os.Symlink("raced", bin+name); err != nil {
			t.Fatal(err)
		}
	}
	if r := storm(t, device{flags: []string{"--overlay", overlay}}); strings.Contains(r.stderr, "DATA RACE") {
		t.Error(r.stderr)
	}
}

func TestAFullDevStopsNeitherSetsNorServices(t *testing.T) {
	t.Parallel()
	device{rc: "service web /system/bin/idle\non property:n=*\n setprop seen ${n}"}.expect(t, `
		setprop n 0; settle
		head -c 70000000 /dev/zero >/dev/filler 2>/dev/null || echo full
		for n in $(seq 200); do setprop n $n; done
		await seen 200; stop web; start web
		rm /dev/filler; setprop n 201; settle
		kill -9 $(daemon propd) $(daemon supervisord)
		setprop n 202; await seen 202
		initkit status web | grep starts | tr -s ' '`, "full\nstarts: 2")
}

func TestSupervisordCatchesUpFromFarBehind(t *testing.T) {
	t.Parallel()
	flood := `{"requests":[` + strings.Repeat(`{"name":"noise"},`, 255) + `{"name":"noise"}]}`
	r := device{cmdline: mayHang, grpcurl: true, files: files{"/flood": flood}, rc: `
		service web /system/bin/idle
		    disabled
		on property:go=*
		    setprop trail ${trail:-x}-${go}`}.expect(t, grpcurlCalls+`
		kill -STOP $(daemon supervisord)
		setprop go 1; setprop go 2
		before=$(prop GetStatus {})
		start web &
		while [ "$(prop GetStatus {})" = "$before" ]; do :; done
		for n in $(seq 33); do prop BatchSet @ </flood >/dev/null; done
		kill -9 $(daemon supervisord)
		await init.svc.web running; settle; getprop trail`, "x-2")
	r.logged(t, "fell behind propd's history")
}

func TestAReusedPidIsNotTakenForAService(t *testing.T) {
	t.Parallel()
	// While there is no supervisord, the service ends, and a stranger gets its pid.
	usurp := wrapped("supervisord", `if [ $start = 2 ]; then
			pid=$(getprop init.svc_debug_pid.web); kill $pid
			while [ -e /proc/$pid ]; do sleep 0.01; done; sleep 0.03
			squat $pid 2>/tmp/refused
		fi`)
	r := device{files: files{"/system/bin/supervisord": usurp}, rc: "service web /system/bin/idle\n oneshot"}.run(t, `
		settle; pid=$(getprop init.svc_debug_pid.web)
		kill -9 $(daemon supervisord); await init.svc.web stopped
		cat /tmp/refused; stop web; settle
		initkit status web | grep 'last exit'; grep -c '^State:.[RS]' /proc/$pid/status`)
	if strings.Contains(r.stdout, "clone3: function not implemented") {
		t.Skip("choosing a pid needs clone3")
	}
	r.expect(t, 0, "last exit:…was killed by SIGTERM\n1")
}

package systest

import "testing"

// askAll defines "pids", and waits until each daemon answers.
const askAll = `
	all='propd supervisord ueventd watchdogd healthd lmkd logd'
	pids() { for name in $all; do daemon $name; done; }
	crowd alive
`

func TestRunningOutOfDescriptorsIsSurvived(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	// A limit of 0 also forbids poll, as no real shortage does, so a stall of the host's must not wake lmkd.
	device{flags: allDaemons, files: files{"/vendor/build.prop": "ro.lmk.use_psi=false\n"}, rc: `
		service old /system/bin/idle
		service new /system/bin/idle
		    disabled
		    console null
		    critical
		    restart_backoff 0.05 0.1`}.expect(t, askAll+`
		limit() { prlimit --pid $1 --nofile=$2:; }
		most=$(prlimit --pid 1 --nofile -o SOFT --noheadings --raw)
		kill -9 $(daemon supervisord); settle
		before=$(pids)

		limit $(daemon supervisord) 0
		start new 2>&1 || true
		stop old; await init.svc.old stopped
		for failure in 2 3 4 5 6; do setprop ctl.restart new 2>/dev/null || true; done
		for pid in $before; do limit $pid 0; done
		for name in $all; do timeout 0.3 ask unix /dev/socket/$name.grpc & done 2>/dev/null >/tmp/answers; wait
		for pid in $before; do limit $pid $most; done
		crowd alive; await init.svc.new running
		test "$(pids)" = "$before"; test ! -s /tmp/answers

		limit 1 0; kill -9 $(daemon propd)
		until [ $(logcat -d | grep -c 'propd cannot start.*too many open files') -gt 5 ]; do sleep 0.1; done
		limit 1 $most; setprop back 1; getprop back`, `
		Unable to start…
		…service new cannot start: …too many open files; retrying in …
		1`)
}

func TestFullDisksAreSurvived(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	device{flags: allDaemons, rc: `
		on fs
		    mount tmpfs tmpfs /data size=512k
		service old /system/bin/idle
		service new /system/bin/idle
		    disabled`}.expect(t, askAll+`
		setprop persist.a 1; setprop persist.logd.files.size 256K
		before=$(pids; initkit status old | grep -i pid)
		for disk in /data /dev; do head -c 65M /dev/zero >$disk/filler 2>/dev/null || true; done

		setprop persist.a 2 2>&1 || true
		for n in $(seq 40); do setprop busy $(printf %090d $n); log $(printf %0999d $n); done
		start new; await init.svc.new running
		crowd alive; getprop persist.a
		test "$(pids; initkit status old | grep -i pid)" = "$before"

		rm /dev/filler /data/filler
		setprop persist.a 3; stop new; await init.svc.new stopped; settle
		kill -9 $(daemon propd) $(daemon supervisord); settle
		getprop persist.a; getprop init.svc.old; pgrep -cx sleep`, `
		Failed to set property…
		…no space left on device…
		1
		3
		running
		1`).logged(t, "cannot save the state: …no space left on device")
}

func TestVMRunningOutOfPIDsAndMemoryIsSurvived(t *testing.T) {
	t.Parallel()
	device{flags: allDaemons, rc: `
		service old /system/bin/idle
		service late /system/bin/idle
		    disabled
		    restart_backoff 0.5 0.5`}.inVM(t, "-m 256").expect(t, askAll+`
		old=$(pidof sleep)
		most=$(cat /proc/sys/kernel/threads-max)
		echo $(($(sed 's|.*/||; s| .*||' /proc/loadavg) + 40)) >/proc/sys/kernel/threads-max
		(crowd pids $(daemon propd); echo $most >/proc/sys/kernel/threads-max)
		await init.svc.late running; crowd alive
		kill -0 $old

		cat /proc/sys/fs/protected_hardlinks
		doomed="$(daemon propd) $(daemon supervisord)"
		for pid in $doomed; do echo 1000 >/proc/$pid/oom_score_adj; done
		(echo 0 >/proc/self/oom_score_adj; exec dd if=/dev/zero of=/dev/null bs=$(awk '/MemTotal/ { print $2 - 2048 }' /proc/meminfo)k count=1) 2>/dev/null || echo "dd: $?"
		for pid in $doomed; do test ! -e /proc/$pid; done
		crowd alive; settle; kill -0 $old; getprop init.svc.old`, `
		fork: resource temporarily unavailable
		…service late cannot start: fork: resource temporarily unavailable; retrying in …
		1
		dd: 137
		running`)
}

package systest

import (
	"strconv"
	"strings"
	"testing"
)

// floodRC has a service that writes 100 MB in a million lines, and one that writes a word.
const floodRC = `
	service quiet /bin/echo important
	    oneshot
	service noisy /bin/sh -c "seq -f %099.0f 1000000"
	    oneshot
	    disabled`

// floodChecks accounts for each of those lines, and prints the peak memory of both daemons.
// The notices of drops, one at most for each 16 KiB, count as pruned too.
const floodChecks = `
	logcat -m 1 -v raw -e '^0*1000000$' | tail -1 | tr -d 0
	show -v raw -s quiet
	kept=$(show -v raw -s noisy | grep -c '^0')
	initkit logs --stats noisy | awk -v kept=$kept 'NR == 2 { n = kept + $4 + $5; print (n >= 1000000 && n < 1007000) ? "all counted" : n }'
	for name in logd supervisord; do
		awk '/VmHWM/ { peak = $2 } /RssFile|RssShmem/ { peak -= $2 } END { print peak }' /proc/$(daemon $name)/status
	done
	du -sk /dev/.initkit | cut -f1`

// checkBounds checks the last lines of floodChecks, which are in KiB.
func checkBounds(t *testing.T, r result) {
	t.Helper()
	all := lines(r.stdout)
	t.Logf("logd, supervisord and their state: %s KiB", strings.Join(all[len(all)-3:], ", "))
	for i, limit := range []int{32 << 10, 48 << 10, 8 << 10} {
		if used, err := strconv.Atoi(all[len(all)-3+i]); err != nil || used > limit {
			t.Errorf("figure %d is over %d KiB:\n%s", i+1, limit, r.stdout)
		}
	}
}

func TestAFloodFinishesPastStalledReaders(t *testing.T) {
	t.Parallel()
	checkBounds(t, device{flags: quietConsole, rc: floodRC}.expect(t, logHelpers+`
		await init.svc.quiet stopped
		mkfifo /tmp/a /tmp/b
		logcat -v raw >/tmp/a & exec 3</tmp/a; read first <&3
		initkit logs -f >/tmp/b 2>&1 & exec 4</tmp/b; read first <&4
		start noisy; await init.svc.noisy stopped
		grep -m 1 'were pruned' <&3
		grep -m 1 -o 'initkit: .*' <&4`+floodChecks, `
		[… entries were pruned before this reader took them]
		initkit: … entries were dropped before they could be shown
		1
		important
		all counted
		…
		…
		…`))
}

// TestAFullLogPipeFreezesNoService is for logd stopped, and then dead with output on its way.
func TestAFullLogPipeFreezesNoService(t *testing.T) {
	t.Parallel()
	checkBounds(t, device{cmdline: mayHang, flags: quietConsole, rc: floodRC}.expect(t, logHelpers+`
		await logd.ready true; await init.svc.quiet stopped
		kill -STOP $(daemon logd)
		start noisy; await init.svc.noisy stopped
		initkit status noisy | grep ^last | tr -s ' '
		stop logd; await init.svc.logd stopped
		logcat -d 2>&1 || true
		start logd
		initkit logs noisy 2>&1 >/dev/null`+floodChecks, `
		last exit: exited with status 0
		last lines: (logd does not answer)
		logcat: logd is not running…
		initkit: … entries of noisy were dropped for lack of room
		1
		important
		all counted
		…
		…
		…`))
}

// A socket queues 600 datagrams at most. A writer that waited for logd would never end here, and one that gave up would fail.
func TestTheSocketsWritersNeverWaitForLogd(t *testing.T) {
	t.Parallel()
	device{cmdline: mayHang, flags: quietConsole}.expect(t, logHelpers+`
		write() { seq 700 | logger -t syslog-$1; seq 700 | log -t logdw-$1; }
		await logd.ready true
		kill -STOP $(daemon logd); write stopped
		stop logd; await init.svc.logd stopped
		write dead & kill -9 $(daemon supervisord); wait $!; settle
		start logd
		seq 700 >/tmp/want
		for tag in syslog-stopped logdw-stopped syslog-dead logdw-dead; do
			logcat -m 700 -v raw -s $tag | grep -v ^- | cmp - /tmp/want; show -s $tag | wc -l
		done`, "700\n700\n700\n700")
}

func TestKillsLoseAndRepeatNoOutput(t *testing.T) {
	t.Parallel()
	// Each line comes in two writes, so that kills fall inside lines too.
	const count = `#!/bin/sh
		i=0; until test -e /tmp/enough -o $i = 30000; do i=$((i + 1)); printf 'line '; echo $i; test $((i % 100)) != 0 || sleep 0.02; done
		echo $i >/tmp/written`
	device{flags: quietConsole, files: files{"/count": count, "/system/build.prop": "ro.logd.size=4M\npersist.logd.files.size=16M\n"}, rc: `
		service count /count
		    oneshot`}.expect(t, logHelpers+`
		logcat -v raw -s count >/tmp/followed &
		initkit logs -f count >/tmp/streamed &
		until test -s /tmp/followed -a -s /tmp/streamed; do sleep 0.01; done
		log -t early before the kills
		for round in $(seq 24); do
			old=$(getprop init.svc_debug_pid.logd)
			case $((round % 3)) in
			0) kill -9 $(daemon supervisord);;
			1) kill -9 $old;;
			2) kill -9 $old $(daemon supervisord);;
			esac
			settle
			until test $((round % 3)) = 0 -o "$(getprop init.svc_debug_pid.logd)" != $old && test -n "$(getprop init.svc_debug_pid.logd)"; do start logd; done
			sleep 0.0$((round % 5))
		done
		touch /tmp/enough; await init.svc.count stopped
		seq -f 'line %.0f' $(cat /tmp/written) >/tmp/want
		same() { grep -o 'line [0-9]*' | cmp - /tmp/want && echo same; }
		until for file in /tmp/followed /tmp/streamed '/data/misc/logd/*'; do cat $file | grep "$(tail -1 /tmp/want)\b"; done | wc -l | grep -qx 3; do sleep 0.05; done
		show -s count | same; same </tmp/followed; same </tmp/streamed; cat /data/misc/logd/* | same
		show -v raw -s early`, "same\nsame\nsame\nsame\nbefore the kills")
}

func TestServicesCostSupervisordNoThreadsAndPID1NoLeaks(t *testing.T) {
	t.Parallel()
	var rc strings.Builder
	for i := range 300 {
		rc.WriteString("service s" + strconv.Itoa(i) + " /bin/sh -c \"echo up; exec sleep 1000\"\n class many\n")
	}
	device{flags: quietConsole, rc: rc.String() + "on property:go=1\n class_start many\non property:go=0\n class_stop many"}.expect(t, `
		pipes() { ls -l /proc/1/fd | grep -c pipe:; }
		before=$(pipes)
		setprop go 1; logcat -m 300 -e '^up$' >/dev/null; settle
		test $(ls /proc/$(daemon supervisord)/task | wc -l) -lt 100
		kill -9 $(daemon supervisord); settle
		echo $(($(pipes) - before))
		setprop go 0
		until test $(pipes) = $before; do sleep 0.05; done`, "300")
}

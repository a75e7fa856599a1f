package systest

import "testing"

// blockedLaunch has the service slow wait in its execve, until the process $holder ends.
const (
	blockedServices = `
		service slow /tmp/slow -c "setprop ran $$$$; sleep 1000; :"
		    disabled
		service web /system/bin/idle
		    socket web stream 0600
		    restart_backoff 0.01 0.01
		service broken /dev/null
		    disabled
		    oneshot`
	blockedLaunch = `
		cp /bin/sh /tmp/slow; lease /tmp/slow & holder=$!
		await lease held; start slow 2>/dev/null & await lease awaited
	`
)

func TestABlockedLaunchHoldsUpNoOtherService(t *testing.T) {
	t.Parallel()
	device{rc: blockedServices}.expect(t, blockedLaunch+`
		start broken 2>/dev/null || true
		for round in $(seq 3); do old=$(getprop init.svc_debug_pid.web); kill -9 $old; changed init.svc_debug_pid.web $old >/dev/null; done
		echo "ran: $(getprop ran no)"; test -S /dev/socket/web
		kill $holder; await init.svc.slow running`, "ran: no")
}

func TestALaunchInFlightHappensOnceWhateverBecomesOfItsPID(t *testing.T) {
	t.Parallel()
	t.Run("kept", func(t *testing.T) {
		t.Parallel()
		device{rc: blockedServices}.expect(t, blockedLaunch+`
			kill -9 $(daemon supervisord); await init.svc.slow running
			kill $holder; pid=$(getprop init.svc_debug_pid.slow); await ran $pid
			until pgrep -x -P $pid sleep >/dev/null; do :; done # Until its exec, the shell's child has the same name.
			pgrep -c -x slow`, "1")
	})
	for name, damage := range map[string]string{"removed": "rm launch", "overwritten": "printf %4096s | dd of=launch conv=notrunc status=none"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := device{rc: blockedServices}.run(t, blockedLaunch+"cd /dev/.initkit/supervisord; "+damage+"; kill -9 $(daemon supervisord); sleep 1000")
			r.logged(t, "saved state cannot be read: …/launch", "it cannot stay up")
		})
	}
}

package systest

import "testing"

// polite notes that it was asked to end, and ends.
const polite = `#!/bin/sh
trap 'echo "$1 ended" >>/data/log; exit 0' TERM
setprop ready.$1 1
sleep 1000 & wait
`

func TestShutdownIsOrderly(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ name, script, message string }{
		{"the command ends", "exit 0", ""},
		{"sys.powerctl", "setprop sys.powerctl reboot,bootloader; sleep 1000", "shutting down: reboot,bootloader, because of sys.powerctl from pid"},
		{"SIGTERM", "kill -TERM 1; sleep 1000", ""},
		{"SIGINT", "kill -INT 1; sleep 1000", ""},
		{"SIGQUIT", "kill -QUIT 1; sleep 1000", ""},
		{"LXC's signal", "kill -30 1; sleep 1000", ""},
		{"systemd's signal", "kill -37 1; sleep 1000", ""},
		{"poweroff", "poweroff; sleep 1000", "shutting down: shutdown,shell"},
		{"supervisord is killed meanwhile", "touch /tmp/sabotage; exit 0", "resumed after a restart"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			data := t.TempDir()
			r := device{data: data, files: files{"/polite": polite, "/system/build.prop": "ro.build.shutdown_timeout=60\n"}, rc: `
				service last /polite last
				    shutdown critical
				service web /polite web
				on shutdown
				    exec -- /bin/sh -c "test ! -e /tmp/sabotage || daemon supervisord | xargs kill -9"
				    exec -- /bin/sh -c "echo action >>/data/log"`}.run(t, "await ready.web 1; await ready.last 1; "+c.script)
			r.logged(t, c.message)
			if got, want := readHost(t, data+"/log"), "action\nweb ended\nlast ended"; got != want {
				t.Errorf("got %q, want %q; stderr:\n%s", got, want, r.stderr)
			}
		})
	}
}

func TestShutdownKillsAndNamesLaggards(t *testing.T) {
	t.Parallel()
	r := device{files: files{"/system/build.prop": "ro.build.shutdown_timeout=1\n"}, rc: `
		service deaf /bin/sh -c "trap '' TERM; setprop ready 1; exec sleep 1000"
		on shutdown
		    wait_for_prop never 1`}.expect(t, "await ready 1", "")
	r.logged(t, "wait_for_prop never 1: the shutdown's time for actions is up", "still running after SIGTERM, and now killed: deaf")
}

func TestABadPowerRequestIsRefused(t *testing.T) {
	t.Parallel()
	device{}.expect(t, "setprop sys.powerctl off 2>&1 | grep -c 'use shutdown'; initkit status | head -1", "1\nrunning, up …")
}

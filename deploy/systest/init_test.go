package systest

import (
	"debug/buildinfo"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func program(name string) string { return filepath.Join(built, "lib/initkit", runtime.GOARCH, name) }

func TestInitIsSmall(t *testing.T) {
	t.Parallel()
	info, err := os.Stat(program("init"))
	if err != nil {
		t.Fatal(err)
	}
	if info.Size() >= 2_500_000 {
		t.Errorf("init has %d bytes, want under 2.5 MB", info.Size())
	}
	for _, name := range []string{"init", "toolbox", "logtools"} {
		build, err := buildinfo.ReadFile(program(name))
		if err != nil {
			t.Fatal(err)
		}
		for _, dep := range build.Deps {
			if strings.HasPrefix(dep.Path, "google.golang.org/") {
				t.Errorf("%s links %s", name, dep.Path)
			}
		}
	}
}

func TestInitRunsOnlyAsPID1(t *testing.T) {
	t.Parallel()
	r := device{}.run(t, "/init")
	r.expect(t, 2, "")
	r.logged(t, "runs only as PID 1")
}

func TestInitSurvivesEverySignalButThoseThatShutDown(t *testing.T) {
	t.Parallel()
	device{}.expect(t, `
		for n in $(seq 64); do case $n in 2|3|10|12|15|30|37|38|39) ;; *) kill -$n 1;; esac; done
		kill -9 $(daemon propd)
		setprop still.here 1; getprop still.here`, "1")
}

func TestInitLeavesNoZombies(t *testing.T) {
	t.Parallel()
	// The last orphan is a service, whose end supervisord can learn only after all the others.
	device{rc: "service last /system/bin/idle\n oneshot"}.expect(t, `
		kill -9 $(daemon supervisord); settle
		for n in $(seq 500); do (true &); done | cat
		kill $(getprop init.svc_debug_pid.last)
		await init.svc.last stopped
		initkit status last | grep 'last exit'
		echo "zombies: $(cat /proc/[0-9]*/status 2>/dev/null | grep -c '^State:.Z')"`, `
		last exit:…was killed by SIGTERM
		zombies: 0`)
}

func TestInitGivesUpOnADaemonThatCannotStayUp(t *testing.T) {
	t.Parallel()
	r := device{files: files{"/system/bin/supervisord": "#!/bin/sh\nexit 3"}}.run(t, "echo ran")
	r.expect(t, 125, "")
	r.logged(t, "init: supervisord exited with status 3; it cannot stay up", "the device shut down before its boot finished")
}

func TestStatusOutsideADevice(t *testing.T) {
	t.Parallel()
	r := device{}.run(t, "rm /dev/socket/supervisord.grpc; initkit status")
	r.expect(t, 1, "")
	r.logged(t, "no device is running here")
}

func TestInitOutlivesSignalsFromItsFirstInstruction(t *testing.T) {
	t.Parallel()
	device{flags: []string{"--profile", "minimal"}}.expect(t, "for n in 1 2 3 4 5; do barrage; done; echo survived", "survived")
}

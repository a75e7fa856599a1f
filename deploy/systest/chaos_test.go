package systest

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// chaosProgram builds deploy/chaos, on first use.
var chaosProgram = sync.OnceValues(func() (string, error) {
	path := filepath.Join(built, "chaos")
	return path, goBuild("-o", path, "../chaos")
})

func goBuild(args ...string) error {
	return tool(".", []string{"CGO_ENABLED=0"}, append([]string{"go", "build", "-trimpath", "-tags=grpcnotrace", "-ldflags=-s"}, args...)...)
}

type chaosReport struct {
	result
	Done, Faults map[string]int
	Examples     map[string][]string
	Recovery     []struct{ Daemon string }
}

func chaos(t *testing.T, args ...string) chaosReport {
	t.Helper()
	program, err := chaosProgram()
	check(t, err)
	cmd := exec.CommandContext(t.Context(), program, append([]string{"-initkit", filepath.Join(built, "bin/initkit"), "-json"}, args...)...)
	report := chaosReport{result: capture(t, cmd)}
	if err := json.Unmarshal([]byte(report.stdout), &report); err != nil {
		t.Fatalf("%v in %q:\n%s", err, report.stdout, report.stderr)
	}
	return report
}

func TestAShortStormLosesNothing(t *testing.T) {
	t.Parallel()
	r := chaos(t, "-calm", "1s", "-kills", "60", "-timings", "1")
	if r.status != 0 || r.Done["kills"] != 60 || r.Done["kills of propd and supervisord at once"] == 0 || len(r.Recovery) != 7 {
		t.Errorf("status %d:\n%s\n%s", r.status, r.stdout, r.stderr)
	}
}

// wrapped returns a program that runs script and then becomes the daemon. $start counts its starts.
func wrapped(daemon, script string) string {
	return "#!/bin/sh\nname=" + daemon + `
		echo >>/dev/$name.starts; start=$(wc -l </dev/$name.starts)
		mkdir -p /real; ln -sf /system/bin/initkit /real/$name
		` + script + "\nexec /real/$name"
}

// mutantInit returns an overlay whose PID 1 is built with some of its source replaced.
func mutantInit(t *testing.T, file string, oldAndNew ...string) string {
	t.Helper()
	path, err := filepath.Abs(filepath.Join(repository, "reaper", file))
	check(t, err)
	source, err := os.ReadFile(path)
	check(t, err)
	work := files{"mutant.go": strings.NewReplacer(oldAndNew...).Replace(string(source))}.write(t)
	plan, err := json.Marshal(map[string]map[string]string{"Replace": {path: work + "/mutant.go"}})
	check(t, err)
	check(t, os.WriteFile(work+"/plan", plan, 0o644))
	overlay := publicDir(t)
	check(t, goBuild("-overlay", work+"/plan", "-o", overlay+"/init", repository+"/reaper/cmd/init"))
	return overlay
}

// leak is Go that loses a descriptor and 2 MiB.
const leak = "unix.Dup(0); unix.Mmap(-1, 0, 2<<20, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE|unix.MAP_POPULATE)"

func TestTheCheckerSeesALeakWithinOneLife(t *testing.T) {
	t.Parallel()
	// This PID 1 leaks each time that a daemon begins to work, which is once a second at most.
	r := chaos(t, "-calm", "1s", "-kills", "0", "-patience", "1s", "-overlay", mutantInit(t, "reaper.go", "r.feel(b)", "r.feel(b); if b.kind == initlink.Working { "+leak+" }"))
	for _, fault := range []string{"growth in descriptors", "growth in memory"} {
		if !strings.Contains(strings.Join(r.Examples[fault], "\n"), "in the calm, init had") {
			t.Errorf("no %s in the calm:\n%s\n%s", fault, r.stdout, r.stderr)
		}
	}
}

// With no random kills, the storm is still: a kill of each daemon, one piece of each kind of
// work, and another kill. So a daemon's second start is before the work, and its third after.
func TestTheCheckerSeesEachKindOfFault(t *testing.T) {
	t.Parallel()
	cases := []struct {
		name, propd, supervisord string
		init                     []string
		faults                   []string
	}{{
		name:        "supervisord boots afresh, and takes propd down",
		supervisord: `if [ $start = 3 ]; then rm -r /dev/.initkit/supervisord; unset INITKIT_INIT_RESUME; kill -9 $(daemon propd); fi`,
		faults:      []string{"duplicated services", "repeated commands", "daemons that ended by themselves"},
	}, {
		name: "propd goes back in time, and leaves a child",
		propd: `if [ $start = 2 ]; then cp -r /dev/__properties__ /tmp/old; fi
			if [ $start = 3 ]; then
				rm /dev/.initkit/propd/state; cd /tmp/old
				for file in *; do dd if=$file of=/dev/__properties__/$file bs=1M conv=notrunc status=none; done
				while [ /proc/$$/exe -ef /bin/sh ]; do :; done &
			fi`,
		faults: []string{"lost sets", "rewritten ro. properties", "changes missed or repeated in a watch", "failed calls", "zombies"},
	}, {
		name: "supervisord misremembers, under a PID 1 that leaks and garbles",
		supervisord: `if [ $start = 2 ]; then
				damage /dev/.initkit/supervisord/config "echo ran link" ": ran link"
				damage /dev/.initkit/supervisord/config "worker restarted" "absent restarted"
				kill -9 $(getprop init.svc_debug_pid.steady0)
			fi`,
		init: []string{
			"r.orphans.keep(pid, born, exit)", "r.orphans.keep(pid, born, proc.Exit{})",
			"r.died(d, exit)", "r.died(d, exit); " + leak,
		},
		faults: []string{"lost triggers", "missing services", "wrongly restarted services", "wrong exit statuses", "growth in descriptors", "growth in memory"},
	}}
	covered := map[string]bool{}
	for _, c := range cases {
		for _, fault := range c.faults {
			covered[fault] = true
		}
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			wrappers := files{"/system/bin/daemon": daemonPID, "/system/bin/propd": wrapped("propd", c.propd), "/system/bin/supervisord": wrapped("supervisord", c.supervisord)}
			args := []string{"-kills", "0", "-patience", "1s", "-overlay", filepath.Join(built, "probe"), "-overlay", wrappers.write(t)}
			if c.init != nil {
				args = append(args, "-overlay", mutantInit(t, "reaper.go", c.init...))
			}
			r := chaos(t, args...)
			for _, fault := range c.faults {
				if r.Faults[fault] == 0 || r.status != 1 {
					t.Errorf("status %d, and no %s:\n%s\n%s", r.status, fault, r.stdout, r.stderr)
				}
			}
			for fault := range r.Faults {
				if !covered[fault] {
					t.Errorf("no case shows that the checker can see %s", fault)
				}
			}
		})
	}
}

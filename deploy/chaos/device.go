package main

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/layout"
)

const (
	rcFile = "/system/etc/init/chaos.rc"
	// The services and the triggered commands write their records to recordPipe, a line each.
	workDir    = "/tmp/chaos"
	recordPipe = workDir + "/records"
	// triggers is how many different actions there are of each kind.
	triggers = 32
)

// role is what the storm does to a service.
type role string

const (
	steady    role = "steady"    // Nothing, so it has to keep its pid.
	crashing  role = "crashing"  // Has it exit, so that it is started again.
	restarted role = "restarted" // Sets ctl.restart.
	toggled   role = "toggled"   // Stops it with ctl.stop, and starts it with a trigger.
	grouped   role = "grouped"   // Restarts its whole class, so that many launches are under way.
)

var cast = map[role]int{steady: 10, grouped: 10, crashing: 10, restarted: 10, toggled: 10}

func (r role) service(n int) string { return fmt.Sprintf("%s%d", r, n) }

func (r role) services() (names []string) {
	for n := range cast[r] {
		names = append(names, r.service(n))
	}
	return names
}

func roles() []role { return slices.Sorted(maps.Keys(cast)) }

func services() (names []string) {
	for _, r := range roles() {
		names = append(names, r.services()...)
	}
	return names
}

func rcText() string {
	var rc strings.Builder
	for _, r := range roles() {
		for _, name := range r.services() {
			fmt.Fprintf(&rc, "service %[1]s %[2]s/%[3]s %[1]s\n class chaos %[4]s\n restart_backoff 0.01 0.01\n", name, layout.BinDir, workerName, r)
		}
	}
	fmt.Fprintf(&rc, "on property:chaos.group=*\n class_restart %s\n", grouped)
	for n := range cast[toggled] {
		fmt.Fprintf(&rc, "on property:chaos.start=%[1]s\n start %[1]s\n", toggled.service(n))
	}
	record := func(what string, n int) string {
		return fmt.Sprintf(` exec -- /bin/sh -c "echo ran %s%d >%s"`, what, n, recordPipe)
	}
	for n := range triggers {
		fmt.Fprintf(&rc, "on property:chaos.go=%[1]d\n%[2]s\n setprop chaos.link %[1]d\n", n, record("go", n))
		fmt.Fprintf(&rc, "on property:chaos.link=%[1]d\n%[2]s\n trigger chain%[1]d\n", n, record("link", n))
		fmt.Fprintf(&rc, "on chain%d\n%s\non event%[1]d\n%[3]s\n", n, record("chain", n), record("event", n))
	}
	rc.WriteString("on property:chaos.begin=1\n class_start chaos\non property:chaos.fill=*\n setprop chaos.filled 1\n")
	return rc.String()
}

func furnish(dir string) error {
	self, err := os.ReadFile("/proc/self/exe")
	bin := filepath.Join(dir, layout.BinDir)
	return errors.Join(err,
		os.MkdirAll(bin, 0o755), os.MkdirAll(filepath.Dir(dir+rcFile), 0o755),
		os.WriteFile(filepath.Join(bin, stormName), self, 0o755), os.Symlink(stormName, filepath.Join(bin, workerName)),
		os.WriteFile(dir+rcFile, []byte(rcText()), 0o644),
		// With no time for a shutdown, a device that has been broken ends quickly too.
		os.WriteFile(dir+"/system/build.prop", []byte("ro.build.shutdown_timeout=0\n"), 0o644),
	)
}

// boot runs the storm in a sandbox, and reports whether it passed.
func boot(o options) (bool, error) {
	dir, err := os.MkdirTemp("", "initkit-chaos")
	if err != nil {
		return false, err
	}
	defer os.RemoveAll(dir)
	if err := errors.Join(os.Chmod(dir, 0o755), furnish(dir)); err != nil {
		return false, err
	}
	args := []string{"run", "--profile", "device", "--overlay", dir}
	for _, overlay := range o.overlays {
		args = append(args, "--overlay", overlay)
	}
	var console bytes.Buffer
	cmd := exec.Command(o.initkit, slices.Concat(args, []string{"--", stormName}, os.Args[1:])...)
	cmd.Stdout, cmd.Stderr = os.Stdout, &console
	if err = cmd.Run(); cmd.ProcessState == nil || err == nil {
		return err == nil, err
	}
	fmt.Fprintf(os.Stderr, "The end of the console, without the kills:\n%s", lastWords(console.String()))
	return false, nil
}

func lastWords(console string) string {
	const shown = 100
	lines := slices.DeleteFunc(slices.Collect(strings.Lines(console)), func(line string) bool {
		return strings.Contains(line, "was killed by SIGKILL") || strings.Contains(line, "resumed after a restart") || strings.Contains(line, "service "+string(crashing))
	})
	return strings.Join(lines[max(len(lines)-shown, 0):], "")
}

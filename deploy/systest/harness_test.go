package systest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

// built is the folder that make has built into. Anyone may read it.
var built string

const repository = "../.."

func TestMain(m *testing.M) {
	var err error
	if built, err = os.MkdirTemp("", "initkit-systest"); err == nil {
		err = build()
	}
	status := 1
	if err == nil {
		status = m.Run()
	}
	if err := errors.Join(err, os.RemoveAll(built)); err != nil {
		fmt.Fprintln(os.Stderr, err)
	}
	os.Exit(status)
}

func build() error {
	bin := filepath.Join(built, "probe/system/bin")
	err := errors.Join(
		tool(repository, nil, "make", "command", "device", "OUT="+built),
		tool(".", []string{"CGO_ENABLED=0"}, "go", "build", "-trimpath", "-tags=grpcnotrace", "-ldflags=-s", "-o", bin+"/events", "./probe"),
	)
	for _, name := range []string{"addkey", "ask", "await", "barrage", "changed", "crowd", "damage", "fire", "keys", "lease", "peek", "lmk", "serve", "settle", "squat"} {
		err = errors.Join(err, os.Symlink("events", filepath.Join(bin, name)))
	}
	return errors.Join(err, tool(".", nil, "chmod", "-R", "a+rX", built))
}

func tool(dir string, env []string, argv ...string) error {
	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", cmd, err, out)
	}
	return nil
}

// grpcurlOverlay builds the real grpcurl, on first use.
var grpcurlOverlay = sync.OnceValues(func() (string, error) {
	dir := filepath.Join(built, "grpcurl")
	return dir, tool(repository, nil, "make", "tool-grpcurl", "TOOLS="+dir+"/system/bin")
})

// files maps paths on the device to their contents. One that begins with #! is executable.
type files map[string]string

// device describes a boot. Its scripts can use the commands of the probe.
type device struct {
	// rc becomes /system/etc/init/test.rc.
	rc      string
	files   files
	cmdline string
	data    string
	grpcurl bool
	flags   []string
	// limit raises the usual time limit, for a script with minutes of work.
	limit time.Duration
}

// result is how "initkit run" ended. stderr also holds the device's console.
type result struct {
	stdout, stderr string
	status         int
}

// idle is a program that runs until it is killed.
const idle = "#!/bin/sh\nexec sleep 1000\n"

// daemonPID prints a daemon's pid. Unlike pidof, it goes by the process's name
// alone, and so leaves out a child that has not yet executed its program.
const daemonPID = "#!/bin/sh\ngrep -lsx \"$1\" /proc/[0-9]*/comm | cut -d/ -f3\n"

// publicDir returns a temporary folder that any user may read.
func publicDir(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	if err := errors.Join(os.Chmod(filepath.Dir(dir), 0o755), os.Chmod(dir, 0o755)); err != nil {
		t.Fatal(err)
	}
	return dir
}

func (f files) write(t *testing.T) string {
	t.Helper()
	dir := publicDir(t)
	for name, text := range f {
		mode := os.FileMode(0o644)
		if strings.HasPrefix(text, "#!") {
			mode = 0o755
		}
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), mode)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// command returns the "initkit run" that boots the device and runs argv in it.
func (d device) command(t *testing.T, argv ...string) *exec.Cmd {
	t.Helper()
	args := []string{"run", "--overlay", filepath.Join(built, "probe"), "--cmdline", d.cmdline}
	args = append(args, "--overlay", files{"/system/etc/init/test.rc": d.rc, "/system/bin/idle": idle, "/system/bin/daemon": daemonPID}.write(t))
	args = append(args, "--overlay", d.files.write(t))
	if d.grpcurl {
		dir, err := grpcurlOverlay()
		if err != nil {
			t.Fatal(err)
		}
		args = append(args, "--overlay", dir)
	}
	if d.data != "" {
		args = append(args, "--data", d.data)
	}
	args = append(append(append(args, d.flags...), "--"), argv...)
	// The time limit only turns a hang into a failure.
	ctx, cancel := context.WithTimeout(t.Context(), max(d.limit, 3*time.Minute))
	t.Cleanup(cancel)
	return exec.CommandContext(ctx, filepath.Join(built, "bin/initkit"), args...)
}

func capture(t *testing.T, cmd *exec.Cmd) result {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return result{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// run boots the device, and runs a shell script in it that stops at the first failure.
func (d device) run(t *testing.T, script string) result {
	t.Helper()
	return capture(t, d.command(t, "sh", "-ec", script))
}

// expect runs a script that must succeed and print want; see [result.expect].
func (d device) expect(t *testing.T, script, want string) result {
	t.Helper()
	r := d.run(t, script)
	r.expect(t, 0, want)
	return r
}

// lines drops the indentation and the blank lines of text.
func lines(text string) []string {
	var all []string
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line != "" {
			all = append(all, line)
		}
	}
	return all
}

// expect checks the status, and stdout line by line. In want, … stands for any text within a line.
func (r result) expect(t *testing.T, status int, want string) {
	t.Helper()
	got, wanted := lines(r.stdout), lines(want)
	for i := range min(len(got), len(wanted)) {
		if matches("^", wanted[i], "$", got[i]) {
			wanted[i] = got[i]
		}
	}
	if diff := cmp.Diff(wanted, got); diff != "" || r.status != status {
		t.Fatalf("status %d, want %d; stdout (-want +got):\n%s\nstderr:\n%s", r.status, status, diff, r.stderr)
	}
}

// only keeps the lines of stdout that match one of the patterns.
func (r result) only(patterns ...string) result {
	var kept []string
	for _, line := range lines(r.stdout) {
		if slices.ContainsFunc(patterns, func(pattern string) bool { return matches("^", pattern, "$", line) }) {
			kept = append(kept, line)
		}
	}
	r.stdout, r.stderr = strings.Join(kept, "\n"), r.stdout+r.stderr
	return r
}

func matches(before, pattern, after, text string) bool {
	return regexp.MustCompile(before + strings.ReplaceAll(regexp.QuoteMeta(pattern), "…", ".*") + after).MatchString(text)
}

// logged checks that stderr holds each of the messages, in which … stands for any text within a line.
func (r result) logged(t *testing.T, messages ...string) {
	t.Helper()
	for _, message := range messages {
		if !matches("", message, "", r.stderr) {
			t.Errorf("stderr lacks %q:\n%s", message, r.stderr)
		}
	}
}

// needAllIDs skips a test that needs users other than root.
func needAllIDs(t *testing.T) {
	t.Helper()
	if os.Geteuid() != 0 && strings.Contains(device{}.run(t, "true").stderr, "only one uid") {
		t.Skip("the sandbox can map only one uid for this user")
	}
}

package systest

import (
	"bufio"
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"
)

const nobody = 65534

// asOrdinaryUser makes cmd run without privileges, if this test has any.
func asOrdinaryUser(cmd *exec.Cmd) *exec.Cmd {
	if cmd.Dir = "/"; os.Geteuid() == 0 {
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	return cmd
}

// forEachUser runs a test as the caller, and if that is root, as an ordinary user too.
func forEachUser(t *testing.T, test func(t *testing.T, as func(*exec.Cmd) *exec.Cmd)) {
	t.Helper()
	t.Run("caller", func(t *testing.T) {
		t.Parallel()
		test(t, func(cmd *exec.Cmd) *exec.Cmd { return cmd })
	})
	if os.Geteuid() == 0 {
		t.Run("ordinary user", func(t *testing.T) {
			t.Parallel()
			test(t, asOrdinaryUser)
		})
	}
}

// readUntil consumes output up to and including text.
func readUntil(t *testing.T, output *bufio.Reader, text string) {
	t.Helper()
	var seen []byte
	for !strings.HasSuffix(string(seen), text) {
		c, err := output.ReadByte()
		if err != nil {
			t.Fatalf("no %q before %v, in:\n%s", text, err, seen)
		}
		seen = append(seen, c)
	}
}

// TestExampleDeviceOnATerminal follows the example's own advice, with the command that "make run" runs.
func TestExampleDeviceOnATerminal(t *testing.T) {
	t.Parallel()
	example := filepath.Join(publicDir(t), "example")
	if err := os.CopyFS(example, os.DirFS("../example")); err != nil {
		t.Fatal(err)
	}
	forEachUser(t, func(t *testing.T, as func(*exec.Cmd) *exec.Cmd) {
		t.Helper()
		ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
		defer cancel()
		cmd := as(exec.CommandContext(ctx, built+"/bin/initkit", "run", "--overlay", example, "--overlay", built+"/probe"))
		terminal, err := pty.StartWithSize(cmd, &pty.Winsize{Rows: 33, Cols: 222})
		if err != nil {
			t.Fatal(err)
		}
		defer terminal.Close()
		output := bufio.NewReader(terminal)
		readUntil(t, output, "setprop demo.network up")
		const prompt = "device:/ # "
		for _, exchange := range [][2]string{
			{"stty size", "33 222"},
			{"setprop demo.network up; settle; initkit status | tr -s ' '", "uploader running"},
			{"setprop demo.battery low; settle; initkit status | tr -s ' '", "uploader stopped"},
			{"stop camera; settle; getprop | grep demo", "[demo.light]: [off]"},
			{"start camera; settle; getprop | grep demo", "[demo.light]: [on]"},
			{"sh -c 'echo $((6*7)); exec sleep 1000'", "42"},
		} {
			readUntil(t, output, prompt)
			if _, err := io.WriteString(terminal, exchange[0]+"\n"); err != nil {
				t.Fatal(err)
			}
			readUntil(t, output, exchange[1])
		}
		// ^C ends the foreground job, and not the device.
		_, interruptErr := io.WriteString(terminal, "\x03")
		readUntil(t, output, prompt)
		_, exitErr := io.WriteString(terminal, "exit 5\n")
		rest, _ := io.ReadAll(output) // A terminal ends with EIO.
		if err := errors.Join(interruptErr, exitErr); err != nil {
			t.Fatal(err)
		}
		if err := cmd.Wait(); cmd.ProcessState.ExitCode() != 5 {
			t.Errorf("%v, want status 5, after:\n%s", err, rest)
		}
	})
}

const twoUsers = `
	service mine /system/bin/idle
	service theirs /system/bin/idle
	    user system`

func TestOneMappedUIDIsExplained(t *testing.T) {
	t.Parallel()
	data := publicDir(t)
	if err := os.Chmod(data, 0o777); err != nil {
		t.Fatal(err)
	}
	cmd := asOrdinaryUser(device{rc: twoUsers, data: data}.command(t, "sh", "-ec", "getprop init.svc.mine; getprop init.svc.theirs; touch /data/x"))
	cmd.Env = []string{"PATH=/nonexistent"} // No newuidmap.
	r := capture(t, cmd)
	r.expect(t, 0, "running\nrestarting")
	r.logged(t, "only one uid can be mapped", "service theirs: cannot start: set user: …not mapped…; retrying in")
}

func TestSubordinateIDsAreUsed(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("newuidmap"); err != nil || os.Geteuid() != 0 {
		t.Skip("needs root, to give a user subordinate ids, and newuidmap")
	}
	table := files{"ids": "65534:3000000:65536\n"}.write(t) + "/ids"
	run := device{rc: twoUsers}.command(t, "sh", "-ec", "stat -c %u /proc/$(getprop init.svc_debug_pid.theirs)")
	// The tables are replaced only in a mount namespace of this command's own.
	cmd := exec.CommandContext(t.Context(), "unshare", append([]string{"--mount", "sh", "-ec", `
		mount --bind "$0" /etc/subuid; mount --bind "$0" /etc/subgid
		exec setpriv --reuid 65534 --regid 65534 --clear-groups "$@"`, table}, run.Args...)...)
	cmd.Dir = "/"
	capture(t, cmd).expect(t, 0, "1000")
}

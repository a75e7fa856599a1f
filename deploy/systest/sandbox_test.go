package systest

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func readHost(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return strings.TrimSpace(string(data))
}

// attempts is run by an rc file, as the device's root. Each line would be
// harmless even if it worked.
const attempts = `#!/bin/sh
try() { name=$1; shift; if "$@" 2>/dev/null; then echo "$name: WORKED"; else echo "$name: refused"; fi >>/tmp/report; }
mkdir /tmp/m
try "remount /usr" mount -o remount,bind,rw /usr
try "unmount /usr" umount -l /usr/bin/..
try "remount /dev/null" mount -o remount,bind,rw /dev/null
try "chmod through /proc" chmod 0666 /proc/1/fd/0
try "device node" mknod /tmp/null c 1 3
try "devtmpfs" mount -t devtmpfs none /tmp/m
try "debugfs" mount -t debugfs none /tmp/m
try "cgroup2" mount -t cgroup2 none /tmp/m
try "cgroup namespace" unshare --cgroup true
umount /proc/sys
try "sysctl, unmasked" test -w /proc/sys/vm/swappiness
try "sysrq" test -w /proc/sysrq-trigger
mount -o remount,rw /sys
try "sysfs, remounted" test -w /sys/bus/cpu/uevent
`

func TestAnRCFileCannotChangeTheHost(t *testing.T) {
	t.Parallel()
	forEachUser(t, func(t *testing.T, as func(*exec.Cmd) *exec.Cmd) {
		t.Helper()
		// The caller may write all of these, so only the sandbox is in the way.
		outside := files{"secret": "untouched\n"}.write(t)
		overlay := files{"mine": "untouched\n"}.write(t)
		if err := errors.Join(os.Chmod(outside+"/secret", 0o666), os.Chmod(overlay+"/mine", 0o666), os.Symlink(outside, overlay+"/link")); err != nil {
			t.Fatal(err)
		}
		secret, err := os.OpenFile(outside+"/secret", os.O_RDWR, 0)
		if err != nil {
			t.Fatal(err)
		}
		defer secret.Close()
		hostname := readHost(t, "/proc/sys/kernel/hostname")
		planted := fmt.Sprintf("/usr/initkit-test-%d", os.Getpid())

		d := device{
			rc: fmt.Sprintf(`on boot
				write /proc/sys/vm/swappiness %s
				write /sys/kernel/initkit 1
				write %s x
				chmod 0666 /dev/null
				write %s/secret changed
				write /link/secret changed
				write /mine changed
				hostname inside
				exec -- /attempts`, readHost(t, "/proc/sys/vm/swappiness"), planted, outside),
			files: files{"/attempts": attempts},
			// A later overlay must not be written through an earlier one's symlink.
			flags: []string{"--overlay", overlay, "--overlay", files{"link/secret": "changed"}.write(t)},
		}
		cmd := as(d.command(t, "sh", "-ec", `
			cat /tmp/report /proc/sys/kernel/hostname
			ls /sys/class/net | grep -x -e lo -e 'e.*'
			echo "descriptors of the host's: $(ls -l /proc/[0-9]*/fd/ 2>/dev/null | grep -c secret)"`))
		cmd.Stdin, cmd.ExtraFiles = secret, []*os.File{secret, secret, secret, secret, secret}
		r := capture(t, cmd)
		r.expect(t, 0, strings.Repeat("…: refused\n", strings.Count(attempts, "\ntry "))+"inside\nlo\ndescriptors of the host's: 0")
		r.logged(t,
			"test.rc:2: write /proc/sys/vm/swappiness …: …read-only file system",
			"test.rc:3: write /sys/kernel/initkit 1: …read-only file system",
			"test.rc:4: write /usr/… x: …read-only file system",
			"test.rc:5: chmod 0666 /dev/null: read-only file system",
			"test.rc:6: write … changed: no such file")

		if _, err := os.Lstat(planted); err == nil {
			t.Errorf("%s was created", planted)
		}
		for name, want := range map[string]string{outside + "/secret": "untouched", overlay + "/mine": "untouched", "/proc/sys/kernel/hostname": hostname} {
			if got := readHost(t, name); got != want {
				t.Errorf("%s is now %q, want %q", name, got, want)
			}
		}
	})
}

func TestTheCallersKeyringStaysOutside(t *testing.T) {
	t.Parallel()
	runtime.LockOSThread() // The keyring is this thread's, and ends with it.
	keyring, err := unix.KeyctlInt(unix.KEYCTL_JOIN_SESSION_KEYRING, 0, 0, 0, 0)
	if err != nil {
		t.Skipf("no keyrings: %v", err)
	}
	device{}.expect(t, "addkey planted", "")
	if _, err := unix.KeyctlSearch(keyring, "user", "planted", 0); !errors.Is(err, unix.ENOKEY) {
		t.Errorf("the search for the device's key gives %v", err)
	}
}

// descendants returns a pidfd for each process under pid.
func descendants(t *testing.T, pid int) map[int]int {
	t.Helper()
	children := map[int][]int{}
	stats, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, name := range stats {
		stat, err := os.ReadFile(name)
		if err != nil {
			continue // It has just ended.
		}
		child, _ := strconv.Atoi(filepath.Base(filepath.Dir(name)))
		parent, _ := strconv.Atoi(strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:]))[1])
		children[parent] = append(children[parent], child)
	}
	fds := map[int]int{}
	for queue := children[pid]; len(queue) > 0; queue = append(queue[1:], children[queue[0]]...) {
		if fd, err := unix.PidfdOpen(queue[0], 0); err == nil {
			fds[queue[0]] = fd
			t.Cleanup(func() { _ = unix.Close(fd) })
		}
	}
	return fds
}

func hasEnded(pidfd, waitMillis int) bool {
	for {
		if n, err := unix.Poll([]unix.PollFd{{Fd: int32(pidfd), Events: unix.POLLIN}}, waitMillis); !errors.Is(err, unix.EINTR) {
			return n > 0
		}
	}
}

func TestNothingIsLeftBehind(t *testing.T) {
	t.Parallel()
	d := device{rc: `service escaper /bin/sh -c "setsid sleep 1000 & exec sleep 1000"`}
	for _, c := range []struct {
		name   string
		signal unix.Signal
		status int
	}{{"exit", 0, 0}, {"SIGTERM", unix.SIGTERM, 143}, {"SIGINT", unix.SIGINT, 130}, {"SIGKILL", unix.SIGKILL, -1}} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			forEachUser(t, func(t *testing.T, as func(*exec.Cmd) *exec.Cmd) {
				t.Helper()
				scratch := publicDir(t)
				if err := os.Chmod(scratch, 0o777); err != nil {
					t.Fatal(err)
				}
				mounts := readHost(t, "/proc/self/mountinfo")
				cmd := as(d.command(t, "sh", "-c", "setsid sleep 1000 & echo up; read line; exit 0"))
				cmd.Dir, cmd.Env = scratch, append(os.Environ(), "TMPDIR="+scratch, "HOME="+scratch)
				stdin, stdinErr := cmd.StdinPipe()
				stdout, stdoutErr := cmd.StdoutPipe()
				if err := errors.Join(stdinErr, stdoutErr, cmd.Start()); err != nil {
					t.Fatal(err)
				}
				readUntil(t, bufio.NewReader(stdout), "up\n")
				inside := descendants(t, cmd.Process.Pid)
				if len(inside) < 8 {
					t.Fatalf("found only %d processes in the sandbox", len(inside))
				}

				end := stdin.Close
				if c.signal != 0 {
					end = func() error { return cmd.Process.Signal(c.signal) }
				}
				if err := errors.Join(end(), cmd.Wait()); cmd.ProcessState.ExitCode() != c.status {
					t.Errorf("%v, want status %d", err, c.status)
				}
				// Unless it was killed, initkit returns only when all is over.
				patience := 0
				if c.signal == unix.SIGKILL {
					patience = 60_000
				}
				for pid, fd := range inside {
					if !hasEnded(fd, patience) {
						t.Errorf("process %d is still there", pid)
					}
				}
				if left, err := os.ReadDir(scratch); err != nil || len(left) > 0 {
					t.Errorf("files were left: %v, %v", left, err)
				}
				if after := readHost(t, "/proc/self/mountinfo"); after != mounts {
					t.Errorf("the host's mounts changed from\n%s\nto\n%s", mounts, after)
				}
			})
		})
	}
}

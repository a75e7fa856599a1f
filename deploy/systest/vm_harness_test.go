package systest

import (
	"bufio"
	"bytes"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/rc"
)

// kernel returns the kernel and the modules that "make test-vm" names. Without them it skips the test.
func kernel(t *testing.T) (file, modules string) {
	t.Helper()
	file, modules = os.Getenv("INITKIT_KERNEL"), os.Getenv("INITKIT_MODULES")
	if file == "" {
		t.Skip("make test-vm runs this on a real kernel")
	}
	return file, modules
}

// inVM returns the device on a real kernel, with more arguments for QEMU. Its shell
// is busybox, which prefers its own reboot and modprobe to those on PATH.
func (d device) inVM(t *testing.T, qemu ...string) device {
	t.Helper()
	file, modules := kernel(t)
	flags := []string{"--vm", "--kernel", file, "--modules", modules, "--timeout", "2m"}
	for _, text := range qemu {
		flags = append(flags, "--qemu", text)
	}
	d.flags = append(flags, d.flags...)
	return d
}

// conversation is a running device whose script takes turns with the test: it
// prints a line when it has got somewhere, and goes on after "read".
type conversation struct {
	t      *testing.T
	cmd    *exec.Cmd
	stdin  io.WriteCloser
	stdout *bufio.Reader
	said   strings.Builder
	stderr bytes.Buffer

	monitor net.Conn
	replies *json.Decoder
}

// converse boots a device from [device.inVM], and starts the script in it.
func (d device) converse(t *testing.T, script string) *conversation {
	t.Helper()
	listener, err := net.Listen("unix", filepath.Join(built, rand.Text())) // t.TempDir may be too long for a socket.
	check(t, err)
	defer listener.Close()
	d.flags = append(d.flags, "--qemu", "-qmp unix:"+listener.Addr().String())
	c := talkTo(t, d.command(t, "sh", "-ec", "echo started\n"+script))
	c.await("started")
	c.said.Reset()
	c.monitor, err = listener.Accept()
	check(t, err)
	t.Cleanup(func() { _ = c.monitor.Close() })
	c.replies = json.NewDecoder(c.monitor)
	c.qmp("qmp_capabilities", "{}")
	return c
}

// talkTo starts a program.
func talkTo(t *testing.T, cmd *exec.Cmd) *conversation {
	t.Helper()
	c := &conversation{t: t, cmd: cmd}
	cmd.Stderr = &c.stderr
	stdout, err := cmd.StdoutPipe()
	check(t, err)
	c.stdout = bufio.NewReader(stdout)
	c.stdin, err = cmd.StdinPipe()
	check(t, err)
	check(t, cmd.Start())
	return c
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// await reads the script's output up to a line, in which … stands for any text.
func (c *conversation) await(want string) {
	c.t.Helper()
	for {
		line, err := c.stdout.ReadString('\n')
		c.said.WriteString(line)
		if matches("^", want, "$", strings.TrimSpace(line)) {
			return
		}
		if err != nil {
			r := c.finish()
			c.t.Fatalf("the script ended with %d before it said %q; stdout:\n%s\nstderr:\n%s", r.status, want, r.stdout, r.stderr)
		}
	}
}

// resume lets the script past one "read".
func (c *conversation) resume() {
	c.t.Helper()
	_, err := io.WriteString(c.stdin, "\n")
	check(c.t, err)
}

// qmp has QEMU carry out a command, whose arguments are a JSON object.
func (c *conversation) qmp(command, arguments string) {
	c.t.Helper()
	_, err := fmt.Fprintf(c.monitor, `{"execute":%q,"arguments":%s}`, command, arguments)
	check(c.t, err)
	for {
		var reply struct{ Return, Error json.RawMessage }
		check(c.t, c.replies.Decode(&reply))
		if reply.Error != nil {
			c.t.Fatalf("QEMU refused %s: %s", command, reply.Error)
		}
		if reply.Return != nil {
			return
		}
	}
}

// finish waits for the device's end. The result has all that the script printed.
func (c *conversation) finish() result {
	_, _ = io.Copy(&c.said, c.stdout)
	_ = c.cmd.Wait() // The status is in the result.
	return result{c.said.String(), c.stderr.String(), c.cmd.ProcessState.ExitCode()}
}

// asPart wraps the script of one test of a shared boot, so that the others run whatever becomes of it.
func asPart(keyword rc.Keyword, script string) string {
	return fmt.Sprintf("echo '== %s'; (set -e\n%s\n) 2>&1; echo \"== $?\"\n", keyword, script)
}

// part returns what one test of a shared boot has printed, and its status.
func (r result) part(keyword rc.Keyword) result {
	_, rest, _ := strings.Cut(r.stdout, "== "+string(keyword)+"\n")
	r.stdout, rest, _ = strings.Cut(rest, "== ")
	if _, err := fmt.Sscan(rest, &r.status); err != nil {
		r.status = -1
	}
	return r
}

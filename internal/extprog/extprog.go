// Package extprog asks a program that a configuration file names for a short
// answer, such as the name of a firmware file or the options of a module.
package extprog

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/layout"
)

const (
	timeout   = 30 * time.Second
	maxOutput = 4096
)

// Program is a command, and who runs it.
type Program struct {
	User    ids.UID
	Group   ids.GID
	Command []string
}

// Ask runs the program with PATH and the given KEY=VALUE variables, and returns
// what it printed on each stream, trimmed.
func (p Program) Ask(ctx context.Context, variables ...string) (stdout, stderr string, err error) {
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, fmt.Errorf("it did not end within %v", timeout))
	defer cancel()
	var out, complaints capped
	cmd := exec.CommandContext(ctx, p.Command[0], p.Command[1:]...)
	cmd.Env = append([]string{"PATH=" + layout.Path}, variables...)
	cmd.Stdout, cmd.Stderr = &out, &complaints
	cmd.WaitDelay = time.Second // A child of the program may keep the pipes open.
	if int(p.User) != os.Getuid() || int(p.Group) != os.Getgid() {
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: uint32(p.User), Gid: uint32(p.Group)}}
	}
	switch err = cmd.Run(); {
	case err != nil && ctx.Err() != nil:
		err = context.Cause(ctx)
	case err == nil && out.cut:
		err = fmt.Errorf("it printed more than %d bytes", maxOutput)
	}
	if err != nil {
		return "", complaints.text(), fmt.Errorf("run %s: %w", p.Command[0], err)
	}
	return out.text(), complaints.text(), nil
}

type capped struct {
	data []byte
	cut  bool
}

func (c *capped) Write(data []byte) (int, error) {
	kept := min(len(data), maxOutput-len(c.data))
	c.data, c.cut = append(c.data, data[:kept]...), c.cut || kept < len(data)
	return len(data), nil
}

func (c *capped) text() string { return strings.TrimSpace(string(c.data)) }

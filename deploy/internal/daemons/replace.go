package daemons

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/initlink"
	"github.com/initkit/initkit/internal/proc"
)

const (
	// grace is how long a daemon has to end by itself.
	grace = 2 * time.Second
	// vetTime is for a program that never ends.
	vetTime = 30 * time.Second
	// pause spaces the looks at /proc, which has no events.
	pause = 2 * time.Millisecond
)

// Vet runs the daemon's program in a way that changes nothing, and returns why it could not take over.
func (d Daemon) Vet(ctx context.Context) error {
	question, proof := "--help", "usage: "+d.Name
	if d.Name == "supervisord" {
		// The only one that cannot do without its state. One too old to know the flag prints its usage.
		question = "--can-resume"
	}
	ctx, cancel := context.WithTimeout(ctx, vetTime)
	defer cancel()
	cmd := exec.CommandContext(ctx, d.Program(), question)
	cmd.WaitDelay = grace
	out, err := cmd.CombinedOutput()
	said, _, _ := strings.Cut(string(out), "\n")
	switch {
	case strings.HasPrefix(said, proof), err == nil && said == d.Name+" can resume":
		return nil
	case cmd.ProcessState == nil:
		return fmt.Errorf("%s cannot be run: %w", d.Program(), cmp.Or(errors.Unwrap(err), err))
	}
	return fmt.Errorf("%s cannot take over: %s", d.Program(), cmp.Or(strings.TrimPrefix(said, d.Name+": "), "it said nothing, and ended with "+cmd.ProcessState.String()))
}

// Replace ends propd or supervisord, and waits until the successor that PID 1 starts has answered.
func (d Daemon) Replace(ctx context.Context) (old, now Process, err error) {
	// If there is none just now, one is about to start.
	if found, ok := d.Find(); ok {
		old = found
		if err := old.end(ctx); err != nil {
			return old, now, fmt.Errorf("end %s: %w", d.Name, err)
		}
	}
	if err := d.Ask(ctx); err != nil {
		return old, now, err
	}
	now, ok := d.Find()
	if !ok {
		return old, now, fmt.Errorf("%s was not started by PID 1, so nothing would start it again", d.Name)
	}
	if cmdline, _ := os.ReadFile(now.Path("cmdline")); strings.HasPrefix(string(cmdline), initlink.PreviousDir) {
		return old, now, fmt.Errorf("%s cannot stay up, so the program that it replaced runs again; the console says why", d.Program())
	}
	return old, now, nil
}

func (p Process) exists() bool {
	born, err := proc.Born(p.PID)
	return err == nil && born == p.Born
}

// end returns once the process has been reaped.
func (p Process) end(ctx context.Context) error {
	signal := unix.SIGTERM
	for next := time.Now(); p.exists(); time.Sleep(pause) {
		if !time.Now().Before(next) {
			if err := unix.Kill(int(p.PID), signal); err != nil && !errors.Is(err, unix.ESRCH) {
				return err
			}
			signal, next = unix.SIGKILL, time.Now().Add(grace)
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return nil
}

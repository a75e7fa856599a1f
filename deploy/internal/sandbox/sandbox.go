// Package sandbox boots a device in namespaces, where nothing that it does can
// change the host.
//
//	initkit run           relays the command's streams and the console
//	└── keeper            outer namespaces: builds the root; exits when initkit run does
//	    └── boot, /init   inner namespaces: the device
//	        └── guest     runs the command
//
// There are two layers because the kernel locks mounts that a more privileged
// namespace made: the device's root user cannot make the host's folders writable
// again, nor mount the host's cgroups. The keeper is PID 1 of the outer layer, so
// the kernel ends everything when it exits.
package sandbox

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/deploy/internal/guest"
	"github.com/initkit/initkit/deploy/internal/rootfs"
)

// Options describe one boot.
type Options struct {
	Root rootfs.Tree
	// DataDir is the host's folder for /data, if any.
	DataDir     string
	Cmdline     string
	BootTimeout time.Duration
	// Command is empty for a shell.
	Command []string
	// Notify reports something that does not stop the boot.
	Notify func(message string)
}

// Run boots the device, runs the command in it, and shuts it down. It returns
// the status to exit with, and the reason if that is not the command's own.
func Run(options Options) (int, error) {
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, unix.SIGINT, unix.SIGTERM, unix.SIGHUP, unix.SIGQUIT, unix.SIGWINCH)
	defer signal.Stop(signals)
	// A closed stdout is the command's business, and no reason to skip the shutdown.
	signal.Notify(make(chan os.Signal, 1), unix.SIGPIPE)

	stdio := newStdio()
	p, err := newPlan(options, stdio)
	if err != nil {
		return guest.StatusFailed, err
	}
	k, err := startKeeper(p)
	if err != nil {
		return guest.StatusFailed, err
	}
	stdio.relayConsole(k.console)
	outcome := attend(k, stdio, signals)
	stdio.finish()
	if outcome.Problem != "" {
		return outcome.Status, errors.New(outcome.Problem)
	}
	return outcome.Status, nil
}

type received struct {
	guest.Message
	files []*os.File
	err   error
}

// attend serves the guest until the keeper has exited.
func attend(k *keeper, stdio *stdio, signals <-chan os.Signal) guest.Outcome {
	messages := make(chan received)
	go func() {
		defer close(messages)
		for {
			m, files, err := k.guest.Receive()
			messages <- received{m, files, err}
			if err != nil {
				return
			}
		}
	}()
	var outcome *guest.Outcome
	var lost <-chan time.Time
	interrupts := 0
	for exited := k.exited; exited != nil || messages != nil; {
		select {
		case m, open := <-messages:
			switch {
			case !open:
				// Usually the whole device is ending, and gets a moment to say why.
				if messages = nil; outcome == nil {
					lost = time.After(time.Second)
				}
			case m.err != nil && !errors.Is(m.err, io.EOF) && outcome == nil:
				outcome = &guest.Outcome{Status: guest.StatusFailed, Problem: fmt.Sprintf("lost the device: %v", m.err)}
				k.kill()
			case m.Started:
				stdio.connect(m.files)
			case m.Finished != nil:
				outcome = m.Finished
			}
		case sig := <-signals:
			number, _ := sig.(unix.Signal)
			if number == unix.SIGWINCH {
				stdio.resize()
			} else if interrupts++; interrupts < forcingInterrupt {
				_ = k.guest.Send(guest.Message{Signal: number}) // If the guest has gone, so has the command.
			} else {
				outcome = &guest.Outcome{Status: 128 + int(number), Problem: "interrupted three times; killed the device"}
				k.kill()
			}
		case <-lost:
			k.kill()
		case <-exited:
			exited = nil
		}
	}
	if outcome == nil {
		return guest.Outcome{Status: guest.StatusFailed, Problem: "the device ended before the command did"}
	}
	return *outcome
}

// forcingInterrupt is the signal, by count, that kills the device outright. It is
// not the second, since timeout(1) sends each signal twice.
const forcingInterrupt = 3

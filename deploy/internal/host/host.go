// Package host is the part of "initkit run" that stays outside the device,
// whether that is a sandbox or a virtual machine. It relays the command's streams,
// the signals and the console.
package host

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
	// Data is the host's path for /data, if any.
	Data        string
	Cmdline     string
	BootTimeout time.Duration
	// Command is empty for a shell.
	Command []string
	// Notify reports something that does not stop the boot.
	Notify func(message string)
}

// Start begins a boot, with a guest that does the job.
type Start func(Options, guest.Job) (*Device, error)

// Device is a boot that is under way.
type Device struct {
	Guest   guest.Link
	Console io.ReadCloser
	// Kill ends it at once, if it has not ended.
	Kill  func()
	Ended <-chan Ending
	// Patience, if set, is how long the boot and the shutdown may each take. A
	// guest cannot say that its own kernel hangs.
	Patience time.Duration
}

// Ending says how a device ended, if it did not shut down in order.
type Ending string

// Run boots the device, runs the command in it, and shuts it down. It returns
// the status to exit with, and the reason if that is not the command's own.
func Run(options Options, start Start) (int, error) {
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, unix.SIGINT, unix.SIGTERM, unix.SIGHUP, unix.SIGQUIT, unix.SIGWINCH)
	defer signal.Stop(signals)
	// A closed stdout is the command's business, and no reason to skip the shutdown.
	signal.Notify(make(chan os.Signal, 1), unix.SIGPIPE)

	if err := furnish(options); err != nil {
		return guest.StatusFailed, err
	}
	stdio := newStdio()
	job := guest.Job{Streams: stdio.streams, Window: stdio.window(), BootTimeout: options.BootTimeout, Env: []string{"HOME=/"}}
	for _, arg := range options.Command {
		job.Command = append(job.Command, []byte(arg))
	}
	if term := os.Getenv("TERM"); term != "" {
		job.Env = append(job.Env, "TERM="+term)
	}
	device, err := start(options, job)
	if err != nil {
		return guest.StatusFailed, err
	}
	stdio.relayConsole(device.Console)
	a := attendant{Device: device, stdio: stdio}
	outcome := a.attend(signals)
	stdio.finish()
	if outcome.Problem != "" {
		return outcome.Status, errors.New(outcome.Problem)
	}
	return outcome.Status, nil
}

type received struct {
	guest.Message
	streams []io.ReadWriteCloser
	err     error
}

// attendant serves the guest until the device has ended.
type attendant struct {
	*Device
	stdio      *stdio
	outcome    *guest.Outcome
	interrupts int
	// overdue fires when the device should have done what awaited says.
	overdue <-chan time.Time
	awaited string
}

func (a *attendant) attend(signals <-chan os.Signal) guest.Outcome {
	messages := make(chan received)
	go func() {
		defer close(messages)
		for {
			m, streams, err := a.Guest.Receive()
			messages <- received{m, streams, err}
			if err != nil {
				return
			}
		}
	}()
	a.await("boot")
	var ending Ending
	var lost <-chan time.Time
	for ended := a.Ended; ended != nil || messages != nil; {
		select {
		case m, open := <-messages:
			if open {
				a.hear(m)
			} else if messages = nil; a.outcome == nil {
				lost = time.After(time.Second) // Usually the whole device is ending, and gets a moment to say why.
			}
		case sig := <-signals:
			number, _ := sig.(unix.Signal)
			a.signalled(number)
		case <-a.overdue:
			a.abort(guest.StatusFailed, fmt.Sprintf("the machine did not %s in time (see --timeout)", a.awaited))
		case <-lost:
			a.Kill()
		case ending = <-ended:
			ended = nil
		}
	}
	switch {
	case ending != "" && (a.outcome == nil || a.outcome.Problem == ""):
		return guest.Outcome{Status: guest.StatusFailed, Problem: string(ending)}
	case a.outcome == nil:
		return guest.Outcome{Status: guest.StatusFailed, Problem: "the device ended before the command did"}
	}
	return *a.outcome
}

func (a *attendant) await(what string) {
	if a.Patience > 0 {
		a.overdue, a.awaited = time.After(a.Patience), what
	}
}

func (a *attendant) abort(status int, problem string) {
	a.outcome, a.overdue = &guest.Outcome{Status: status, Problem: problem}, nil
	a.Kill()
}

func (a *attendant) hear(m received) {
	switch {
	case m.err != nil && !errors.Is(m.err, io.EOF) && a.outcome == nil:
		a.abort(guest.StatusFailed, fmt.Sprintf("lost the device: %v", m.err))
	case m.Started:
		a.overdue = nil
		a.stdio.connect(m.streams)
	case m.Finished != nil:
		a.outcome = m.Finished
		a.await("power off")
	}
}

// forcingInterrupt is the signal, by count, that kills the device outright. It is
// not the second, since timeout(1) sends each signal twice.
const forcingInterrupt = 3

func (a *attendant) signalled(sig unix.Signal) {
	m := guest.Message{Signal: sig}
	if sig == unix.SIGWINCH {
		m = guest.Message{Window: new(a.stdio.window())}
	} else if a.interrupts++; a.interrupts >= forcingInterrupt {
		a.abort(128+int(sig), "interrupted three times; killed the device")
		return
	}
	// A guest that is yet to start makes this wait. If it has gone, so has the command.
	go func() { _ = a.Guest.Send(m) }()
}

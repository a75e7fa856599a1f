package guest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/initkit/initkit/internal/shortage"
	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
	"github.com/initkit/initkit/proto/sysprop"
)

// linkFD is where the guest finds its Link. Its Job is on standard input.
const linkFD = 3

// powerPatience is how long supervisord has to take up the request to power off.
const powerPatience = 5 * time.Second

// Main runs the guest.
func Main([]string) int {
	_ = os.WriteFile("/proc/self/comm", []byte(Name), 0) // Only ps shows it.
	var job Job
	var host Link
	err := json.NewDecoder(os.Stdin).Decode(&job)
	if err == nil && job.Machine {
		host, err = dialSerial(linkFD)
	} else if err == nil {
		host, err = NewChannel(os.NewFile(linkFD, "host"))
	}
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s: only \"initkit run\" starts this program: %v\n", Name, err)
		return 2
	}
	shortage.ReserveThreads(shortage.Ample) // Nothing could take its place on a device that runs out of pids.
	requests := make(chan Message, 8)
	go relayFromHost(host, requests)
	var ending atomic.Bool
	go hangUpAtShutdown(requests, &ending)

	outcome := awaitBoot(job.BootTimeout, requests)
	if outcome == nil {
		outcome = runCommand(job, host, requests)
	}
	if err := errors.Join(host.Send(Message{Finished: outcome}), shutDown(job, ending.Load())); err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", Name, err)
		return 1
	}
	return 0
}

// shutDown ends the device, which may be ending already.
func shutDown(job Job, ending bool) error {
	if !job.Machine {
		return unix.Kill(1, unix.SIGTERM)
	}
	ctx, cancel := context.WithTimeout(context.Background(), powerPatience)
	defer cancel()
	if !ending && sysprop.Set(ctx, "sys.powerctl", "shutdown") == nil {
		return nil
	}
	// This is ctrl-alt-del, which PID 1 carries out by itself if it has to.
	return unix.Kill(1, unix.SIGINT)
}

func relayFromHost(host Link, requests chan<- Message) {
	for {
		m, _, err := host.Receive()
		if err != nil {
			return
		}
		requests <- m
	}
}

// hangUpAtShutdown keeps the guest alive through PID 1's last SIGTERM, to report
// the command's status, and ends an interactive shell, which ignores that signal.
func hangUpAtShutdown(requests chan<- Message, ending *atomic.Bool) {
	terminated := make(chan os.Signal, 1)
	signal.Notify(terminated, unix.SIGTERM)
	<-terminated
	ending.Store(true)
	requests <- Message{Signal: deviceEnding}
}

// deviceEnding stands among the signals for the end of the device.
const deviceEnding unix.Signal = -1

// awaitBoot returns nil once the action queue has run empty.
func awaitBoot(timeout time.Duration, requests <-chan Message) *Outcome {
	client, err := supervisorv1.Dial(supervisorv1.Socket)
	if err != nil {
		return &Outcome{StatusFailed, err.Error()}
	}
	defer client.Close()
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	booted := make(chan error, 1)
	go func() {
		request := &supervisorv1.WaitRequest{Condition: supervisorv1.WaitRequest_CONDITION_BOOTED}
		for {
			// Unavailable means that supervisord died during the call. Its successor will answer.
			if _, err := client.Wait(ctx, request, grpc.WaitForReady(true)); status.Code(err) != codes.Unavailable {
				booted <- err
				return
			}
		}
	}()
	for {
		select {
		case m := <-requests:
			if m.Signal == deviceEnding {
				return &Outcome{StatusFailed, "the device shut down before its boot finished"}
			}
			if m.Signal != 0 {
				return &Outcome{statusSignalled + int(m.Signal), "interrupted during the boot" + holdUp(client)}
			}
		case err := <-booted:
			switch status.Code(err) {
			case codes.OK:
				return nil
			case codes.FailedPrecondition: // Shutting down: let it finish in its own way.
			case codes.DeadlineExceeded:
				return &Outcome{StatusFailed, fmt.Sprintf("the boot did not finish within %v (see --timeout)%s", timeout, holdUp(client))}
			default:
				return &Outcome{StatusFailed, "wait for the boot: " + status.Convert(err).Message()}
			}
		}
	}
}

// holdUp says what the boot is waiting for.
func holdUp(client *supervisorv1.Client) string {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	reply, err := client.GetStatus(ctx, &supervisorv1.GetStatusRequest{})
	if err != nil {
		return "; supervisord does not answer"
	}
	command := reply.GetCurrentCommand()
	if command.GetPosition() == nil {
		return ""
	}
	return fmt.Sprintf("; it is at %s:%d: %s",
		command.GetPosition().GetFile(), command.GetPosition().GetLine(), strings.Join(command.GetWords(), " "))
}

package guest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"time"

	"golang.org/x/sys/unix"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
)

// channelFD is where the guest finds its Channel. Its Job is on standard input.
const channelFD = 3

// Main runs the guest.
func Main([]string) int {
	_ = os.WriteFile("/proc/self/comm", []byte(Name), 0) // Only ps shows it.
	var job Job
	err := json.NewDecoder(os.Stdin).Decode(&job)
	host, channelErr := NewChannel(os.NewFile(channelFD, "host"))
	if err := errors.Join(err, channelErr); err != nil {
		fmt.Fprintf(os.Stderr, "%s: only \"initkit run\" starts this program: %v\n", Name, err)
		return 2
	}
	signals := make(chan unix.Signal, 8)
	go relayFromHost(host, signals)
	go hangUpAtShutdown(signals)

	outcome := awaitBoot(job.BootTimeout, signals)
	if outcome == nil {
		outcome = runCommand(job, host, signals)
	}
	if err := errors.Join(host.Send(Message{Finished: outcome}), unix.Kill(1, unix.SIGTERM)); err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", Name, err)
		return 1
	}
	return 0
}

func relayFromHost(host Channel, signals chan<- unix.Signal) {
	for {
		m, _, err := host.Receive()
		if err != nil {
			return
		}
		signals <- m.Signal
	}
}

// hangUpAtShutdown keeps the guest alive through PID 1's last SIGTERM, to report
// the command's status, and ends an interactive shell, which ignores that signal.
func hangUpAtShutdown(signals chan<- unix.Signal) {
	terminated := make(chan os.Signal, 1)
	signal.Notify(terminated, unix.SIGTERM)
	<-terminated
	signals <- deviceEnding
}

// deviceEnding stands among the signals for the end of the device.
const deviceEnding unix.Signal = -1

// awaitBoot returns nil once the action queue has run empty.
func awaitBoot(timeout time.Duration, signals <-chan unix.Signal) *Outcome {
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
		case sig := <-signals:
			if sig == deviceEnding {
				return &Outcome{StatusFailed, "the device shut down before its boot finished"}
			}
			return &Outcome{statusSignalled + int(sig), "interrupted during the boot" + holdUp(client)}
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

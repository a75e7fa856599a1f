package main

import (
	"context"
	"math/rand/v2"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/initkit/initkit/deploy/internal/daemons"
	"github.com/initkit/initkit/internal/proc"
	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
)

// chain names the commands that a set of chaos.go leads to, through a setprop and then a trigger.
func chain(n string) []string { return []string{"go" + n, "link" + n, "chain" + n} }

// fireProperty sets off a few chains at once, so that some wait in the queue.
func (s *storm) fireProperty(random *rand.Rand) bool {
	var due []string
	for range 1 + random.IntN(4) {
		n := strconv.Itoa(random.IntN(triggers))
		if !s.set("chaos.go", n) {
			return false
		}
		s.ledger.expect(chain(n)...)
		s.report.did("triggers")
		due = append(due, chain(n)...)
	}
	return s.await(due...)
}

func (s *storm) fireEvent(random *rand.Rand) bool {
	name := "event" + strconv.Itoa(random.IntN(triggers))
	fired := s.call("trigger "+name, func(ctx context.Context) error {
		_, err := s.supervisor.Trigger(ctx, &supervisorv1.TriggerRequest{Name: name})
		if status.Code(err) == codes.Unavailable {
			s.ledger.update(name, func(t *tally) { t.unsure++ })
		}
		return err
	})
	if fired {
		s.ledger.expect(name)
		s.report.did("triggers")
	}
	return fired && s.await(name)
}

// pick returns one of the services with a role, and its pid.
func (s *storm) pick(r role, random *rand.Rand) (name string, pid int) {
	name = r.service(random.IntN(cast[r]))
	t, _ := s.ledger.get(name)
	return name, t.pid
}

func (s *storm) awaitStart(name, cause string) bool {
	s.ledger.expect(name)
	s.report.did("service starts after " + cause)
	return s.await(name)
}

func (s *storm) crash(random *rand.Rand) bool {
	name, pid := s.pick(crashing, random)
	_ = unix.Kill(pid, unix.SIGUSR1) // If it has gone, it is reported as missing.
	s.crashed[name] = pid
	return s.awaitStart(name, "an exit") && s.checkExit(name, pid)
}

func (s *storm) checkExit(name string, pid int) bool {
	return s.call("ask about "+name, func(ctx context.Context) error {
		reply, err := s.supervisor.GetService(ctx, &supervisorv1.GetServiceRequest{Name: name})
		if exit := reply.GetService().GetLastExit(); err == nil && int(exit.GetCode()) != exitCode(pid) {
			s.report.fault(wrongExits, "%s exited with %d, and supervisord says {%v}", name, exitCode(pid), exit)
		}
		return err
	})
}

func (s *storm) restart(random *rand.Rand) bool {
	name, _ := s.pick(restarted, random)
	return s.set("ctl.restart", name) && s.awaitStart(name, "ctl.restart")
}

func (s *storm) restartGroup(random *rand.Rand) bool {
	const longestPause = 300 * time.Millisecond // It would take the processor from all else.
	time.Sleep(upTo(random, longestPause))
	if !s.set("chaos.group", "1") {
		return false
	}
	for _, name := range grouped.services() {
		s.ledger.expect(name)
		s.report.did("service starts after class_restart")
	}
	return s.await(grouped.services()...)
}

func (s *storm) toggle(random *rand.Rand) bool {
	name, pid := s.pick(toggled, random)
	if !s.set("ctl.stop", name) {
		return false
	}
	if !s.eventually(func() bool { return !isWorker(daemons.Process{PID: proc.PID(pid)}, name) }) {
		s.report.fault(lostTriggers, "%s runs on after ctl.stop", name)
		return false
	}
	return s.set("chaos.start", name) && s.awaitStart(name, "ctl.stop and a trigger")
}

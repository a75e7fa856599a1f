package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/initkit/initkit/deploy/internal/daemons"
	propertyv1 "github.com/initkit/initkit/proto/property/v1"
	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
	"github.com/initkit/initkit/proto/sysprop"
)

// storm is the part of the program that runs inside the device.
type storm struct {
	options
	report     *report
	ledger     *ledger
	area       *sysprop.Reader
	propd      *propertyv1.Client
	supervisor *supervisorv1.Client
	values     values
	clients    []client
	// crashed holds the last process of each service that was told to exit.
	crashed map[string]int
	// known holds the process that each daemon was last seen as, and killed those that have been killed.
	known  map[string]daemons.Process
	killed map[daemons.Process]bool
}

// client does one piece of work. It returns false if there is no use in going on.
type client func(*rand.Rand) bool

// rage runs the storm, and reports whether it passed.
func rage(o options) (bool, error) {
	if _, err := os.Stat(rcFile); err != nil {
		return false, errors.New("the storm runs only in the device that chaos boots for it")
	}
	s := &storm{options: o, report: newReport(o.seed), crashed: map[string]int{}, known: map[string]daemons.Process{}, killed: map[daemons.Process]bool{}}
	if err := s.prepare(); err != nil {
		return false, err
	}
	watched := s.watch()
	s.clients = append(s.setters(), s.fireProperty, s.fireEvent, s.crash, s.restart, s.restartGroup, s.toggle)
	if s.calm > 0 {
		s.workInCalm()
		s.report.Before = s.weigh() // Now with a full log to load.
	}
	s.workDuring(func() { s.killAtRandom(s.random(0)) })
	s.report.After = s.weigh()
	watched()
	s.judge()
	if s.report.passed() {
		s.timeRecoveries()
	}
	return s.report.passed(), s.report.print(os.Stdout, o.asJSON)
}

// workDuring has each client do at least one piece of work, and more until spell returns.
func (s *storm) workDuring(spell func()) {
	over := make(chan struct{})
	var clients sync.WaitGroup
	for i, c := range s.clients {
		clients.Go(func() { repeat(c, s.random(1+i), over) })
	}
	spell()
	close(over)
	clients.Wait()
	s.settle()
}

func (s *storm) random(stream int) *rand.Rand { return rand.New(rand.NewPCG(s.seed, uint64(stream))) }

func repeat(c client, random *rand.Rand, over <-chan struct{}) {
	const longestPause = 10 * time.Millisecond
	for c(random) {
		select {
		case <-over:
			return
		case <-time.After(upTo(random, longestPause)):
		}
	}
}

func upTo(random *rand.Rand, longest time.Duration) time.Duration {
	return time.Duration(random.Int64N(int64(longest)))
}

// call makes a call that has to succeed, again and again while kills cut it short.
func (s *storm) call(what string, attempt func(context.Context) error) bool {
	ctx, cancel := context.WithTimeout(context.Background(), max(s.patience, time.Minute))
	defer cancel()
	err := attempt(ctx)
	for status.Code(err) == codes.Unavailable {
		err = attempt(ctx)
	}
	if err != nil {
		s.report.fault(failedCalls, "%s: %v", what, err)
	}
	return err == nil
}

// await reports whether all that is due for the names has happened in time.
func (s *storm) await(names ...string) bool {
	ctx, cancel := context.WithTimeout(context.Background(), s.patience)
	defer cancel()
	for _, name := range names {
		if !s.ledger.await(ctx, name) {
			return false
		}
	}
	return true
}

// eventually is for what /proc gives no event for.
func (s *storm) eventually(holds func() bool) bool {
	for deadline := time.Now().Add(s.patience); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}

func (s *storm) settle() bool {
	return s.call("wait for the queue", func(ctx context.Context) error {
		_, err := s.supervisor.Wait(ctx, &supervisorv1.WaitRequest{})
		return err
	})
}

func (s *storm) prepare() error {
	var errs [4]error
	patient := grpc.WithDefaultCallOptions(grpc.WaitForReady(true))
	s.ledger, errs[0] = openLedger(s.report)
	s.area, errs[1] = sysprop.Open(sysprop.Dir)
	s.propd, errs[2] = propertyv1.Dial(propertyv1.Socket, patient)
	s.supervisor, errs[3] = supervisorv1.Dial(supervisorv1.Socket, patient)
	if err := errors.Join(errs[:]...); err != nil {
		return err
	}
	// The patience that was asked for is for the storm. This part takes long only on a slow machine.
	defer func(asked time.Duration) { s.patience = asked }(s.patience)
	s.patience = max(s.patience, time.Minute)
	s.ledger.expect(services()...)
	if !s.set("chaos.begin", "1") || !s.await(services()...) || !s.fillHistories() {
		return fmt.Errorf("the device does not work even before the storm: %v", s.report.Examples)
	}
	if err := ageInit(); err != nil {
		return err
	}
	s.report.Before = s.weigh()
	return nil
}

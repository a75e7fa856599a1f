package main

import (
	"context"
	"errors"
	"os"
	"time"

	"github.com/initkit/initkit/deploy/bench/internal/figure"
	watchdogv1 "github.com/initkit/initkit/proto/watchdog/v1"
)

const sleeper = string(figure.Sleeper)

func sleep([]string) error {
	err := os.WriteFile("/proc/self/comm", []byte(sleeper), 0)
	time.Sleep(time.Hour)
	return err
}

// feedInterval is watchdogd's default.
const feedInterval = 10 * time.Second

// idle counts the wake-ups of each process: while the watchdog is fed, and then without it.
func idle(j job) (figure.Report, error) {
	if err := command(self, "sleep").Start(); err != nil {
		return nil, err
	}
	names, err1 := settledDevice()
	watchdogd, err2 := watchdogv1.Dial(watchdogv1.Socket)
	if err := errors.Join(err1, err2); err != nil {
		return nil, err
	}
	time.Sleep(3 * settleTime) // ueventd drops the modules' tables last, and emulation is slow.
	feeding, err1 := wakeUpsIn(feedInterval, names)
	_, err2 = watchdogd.Disarm(context.Background(), &watchdogv1.DisarmRequest{})
	if err := errors.Join(err1, err2, watchdogd.Close()); err != nil {
		return nil, err
	}
	time.Sleep(2 * settleTime)
	report, err := wakeUpsIn(time.Duration(j.size)*time.Second, append(names, sleeper))
	for _, name := range names {
		report[figure.Wakes] = max(report[figure.Wakes], report[figure.Name(name)])
		report[figure.Feeding] += feeding[figure.Name(name)]
	}
	return report, err
}

func wakeUpsIn(period time.Duration, names []string) (figure.Report, error) {
	before, err1 := wakeUps(names)
	time.Sleep(period)
	counts, err2 := wakeUps(names)
	for name, n := range before {
		counts[name] -= n
	}
	return counts, errors.Join(err1, err2)
}

// wakeUps returns how often the threads of each process have gone to sleep.
func wakeUps(names []string) (figure.Report, error) {
	counts := figure.Report{}
	for _, name := range names {
		pids, err := named(name)
		if err != nil {
			return counts, err
		}
		for _, thread := range threadsOf(pids[0]) {
			n, err := numberAfter("\nvoluntary_ctxt_switches:", thread+"/status")
			if err != nil {
				return counts, err
			}
			counts[figure.Name(name)] += n
		}
	}
	return counts, nil
}

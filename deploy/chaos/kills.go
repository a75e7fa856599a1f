package main

import (
	"math/rand/v2"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/deploy/internal/daemons"
)

// find returns a daemon's process, unless it is down or on its way there.
func (s *storm) find(d daemons.Daemon) (daemons.Process, bool) {
	p, ok := d.Find()
	if !ok || s.killed[p] {
		return p, false
	}
	if last, seen := s.known[d.Name]; seen && last != p && !s.killed[last] {
		s.report.fault(crashes, "%s was pid %d and is pid %d, with no kill between", d.Name, last.PID, p.PID)
	}
	s.known[d.Name] = p
	return p, true
}

func (s *storm) awaitProcess(d daemons.Daemon) (p daemons.Process, ok bool) {
	if !s.eventually(func() bool { p, ok = s.find(d); return ok }) {
		s.report.fault(missing, "%s did not come back", d.Name)
	}
	return p, ok
}

func (s *storm) kill(p daemons.Process) {
	s.killed[p] = true
	_ = unix.Kill(int(p.PID), unix.SIGKILL) // It may have just crashed.
}

// victims chooses propd, supervisord or both, and sometimes another daemon.
func (s *storm) victims(random *rand.Rand) (chosen []daemons.Daemon, label string) {
	core, optional := daemons.All[:2], daemons.All[2:]
	roll, other := random.IntN(20), optional[random.IntN(len(optional))]
	switch {
	case roll < 4:
		return core, "propd and supervisord at once"
	case roll < 10:
		return core[:1], core[0].Name
	case roll < 13:
		// One that keeps dying is put off for up to 5 s, and the storm does not wait for that.
		if _, up := s.find(other); up {
			return []daemons.Daemon{other}, other.Name
		}
	}
	return core[1:], core[1].Name
}

func (s *storm) killAtRandom(random *rand.Rand) {
	const startingUp, working = 20 * time.Millisecond, 60 * time.Millisecond
	for range s.kills {
		// Most kills meet a daemon at work, and the rest one that may still be recovering.
		switch {
		case random.IntN(4) == 0:
			time.Sleep(upTo(random, startingUp))
		case s.ask(daemons.All[:2]...):
			time.Sleep(upTo(random, working))
		default:
			return
		}
		chosen, label := s.victims(random)
		var processes []daemons.Process
		for _, d := range chosen {
			p, ok := s.awaitProcess(d)
			if !ok {
				return
			}
			processes = append(processes, p)
		}
		for _, p := range processes {
			s.kill(p)
		}
		s.report.did("kills")
		s.report.did("kills of " + label)
		s.checkArea()
	}
}

func (s *storm) ask(some ...daemons.Daemon) bool {
	return !slices.ContainsFunc(some, func(d daemons.Daemon) bool { return !s.call("ask "+d.Name, d.Ask) })
}

// renew gives a daemon a new process that has answered. An optional one is
// stopped and started, which also ends its back-off.
func (s *storm) renew(d daemons.Daemon) (daemons.Process, bool) {
	if p, up := s.find(d); d.Core && up {
		s.kill(p)
	} else if !d.Core {
		if delete(s.known, d.Name); !s.set("ctl.stop", d.Name) || !s.set("ctl.start", d.Name) {
			return p, false
		}
	}
	if !s.ask(d) {
		return daemons.Process{}, false
	}
	return s.awaitProcess(d)
}

// timing is how long a daemon takes from SIGKILL to its first answer.
type timing struct {
	Daemon    string  `json:"daemon"`
	MedianMS  float64 `json:"median_ms"`
	SlowestMS float64 `json:"slowest_ms"`
}

func (s *storm) timeRecoveries() {
	// PID 1 spaces the starts of a daemon that is killed as soon as it is up.
	const rest = 50 * time.Millisecond
	for _, d := range daemons.All {
		var times []float64
		for range s.timings {
			p, ok := s.renew(d)
			if !ok || !s.settle() {
				return
			}
			time.Sleep(rest)
			began := time.Now()
			s.kill(p)
			if !s.ask(d) {
				return
			}
			times = append(times, time.Since(began).Seconds()*1000)
		}
		if slices.Sort(times); len(times) > 0 {
			s.report.Recovery = append(s.report.Recovery, timing{d.Name, times[len(times)/2], times[len(times)-1]})
		}
	}
}

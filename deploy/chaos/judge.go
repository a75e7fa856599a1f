package main

import (
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/initkit/initkit/deploy/internal/daemons"
	"github.com/initkit/initkit/internal/proc"
)

// judge gives the verdicts that need the storm to be over.
func (s *storm) judge() {
	s.ledger.sync()
	s.checkArea()
	s.checkDisk()
	s.checkReadOnly()
	for i := range triggers {
		n := strconv.Itoa(i)
		for _, name := range append(chain(n), "event"+n) {
			s.ledger.judge(name, lostTriggers, repeatedCommands)
		}
	}
	s.judgeServices()
	for name, pid := range s.crashed {
		s.checkExit(name, pid)
	}
	s.judgeZombies()
	s.judgeGrowth(acrossTheStorm, s.report.Before, s.report.After)
}

func isWorker(p daemons.Process, service string) bool {
	cmdline, _ := os.ReadFile(p.Path("cmdline")) // One that has ended has none.
	return strings.HasSuffix(string(cmdline), workerName+"\x00"+service+"\x00")
}

func (s *storm) judgeServices() {
	all := daemons.Processes()
	for _, name := range services() {
		s.ledger.judge(name, missing, wronglyRestarted)
		copies := slices.DeleteFunc(slices.Clone(all), func(p daemons.Process) bool { return !isWorker(p, name) })
		switch t, _ := s.ledger.get(name); {
		case len(copies) > 1:
			s.report.faults(duplicated, len(copies)-1, "%s has %d processes", name, len(copies))
		case len(copies) == 0 && t.seen >= t.due:
			s.report.fault(missing, "%s has no process", name)
		case len(copies) == 1 && int(copies[0].PID) != t.pid:
			s.report.fault(wronglyRestarted, "%s was pid %d, and is pid %d", name, t.pid, copies[0].PID)
		}
	}
}

// judgeZombies leaves out those that are about to be reaped.
func (s *storm) judgeZombies() {
	left := daemons.Processes()
	s.eventually(func() bool {
		left = slices.DeleteFunc(left, func(p daemons.Process) bool {
			fields, _ := proc.Stat(p.PID) // One that has gone has none.
			return len(fields) == 0 || fields[0] != "Z"
		})
		return len(left) == 0
	})
	for _, p := range left {
		s.report.fault(zombies, "pid %d is not reaped", p.PID)
	}
}
